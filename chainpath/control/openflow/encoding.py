"""Plain messages to OpenFlow 1.3, and the switches' statistics back to plain data."""

from typing import Any

from chainpath.control.openflow.framework import ofp, parser
from chainpath.steering.messages import (
    Clear,
    DeleteMeter,
    DeleteRule,
    DeleteRules,
    Message,
    Meter,
    PacketOut,
    Rule,
)

_ALL_BITS = 2**64 - 1


def encode(datapath: Any, message: Message) -> list[Any]:
    match message:
        case Rule():
            return [_flow_mod(datapath, message)]
        case Meter():
            # A switch may reorder what no barrier separates, and a rule that names an absent meter is an error.
            return [_meter_mod(datapath, message), parser.OFPBarrierRequest(datapath)]
        case DeleteRule(_, table, priority, match):
            strict = {"command": ofp.OFPFC_DELETE_STRICT, "table_id": table, "priority": priority}
            return [_delete(datapath, **strict, match=parser.OFPMatch(**dict(match)))]
        case DeleteRules(_, cookie):
            return [_delete(datapath, cookie=cookie, cookie_mask=_ALL_BITS)]
        case DeleteMeter(_, meter):
            return [parser.OFPMeterMod(datapath, ofp.OFPMC_DELETE, 0, meter)]
        case Clear():
            return [_delete(datapath), parser.OFPMeterMod(datapath, ofp.OFPMC_DELETE, 0, ofp.OFPM_ALL)]
        case PacketOut(_, port, frame):
            actions = [parser.OFPActionOutput(port)]
            return [parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, frame)]


def rule_found(switch: int, stats: Any) -> Rule:
    return Rule(switch, stats.table_id, stats.priority, tuple(sorted(stats.match.items())), stats.cookie)


def bytes_passed(stats: Any) -> int:
    return int(stats.byte_in_count - sum(band.byte_band_count for band in stats.band_stats))


def error_name(error: Any) -> str:
    return f"{ofp.ofp_error_code_to_str(error.type, getattr(error, 'code', 0))}"


def _flow_mod(datapath: Any, rule: Rule) -> Any:
    actions = [parser.OFPActionSetField(**{name: value}) for name, value in rule.rewrite]
    if rule.output is not None:
        actions.append(parser.OFPActionOutput(rule.output, ofp.OFPCML_NO_BUFFER))
    instructions = []
    if rule.meter is not None:
        instructions.append(parser.OFPInstructionMeter(rule.meter))
    if actions:
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions))
    if rule.goto is not None:
        instructions.append(parser.OFPInstructionGotoTable(rule.goto))
    return parser.OFPFlowMod(
        datapath,
        cookie=rule.cookie,
        table_id=rule.table,
        priority=rule.priority,
        hard_timeout=rule.lifetime_s,
        flags=ofp.OFPFF_SEND_FLOW_REM if rule.watched else 0,
        match=parser.OFPMatch(**dict(rule.match)),
        instructions=instructions,
    )


def _meter_mod(datapath: Any, meter: Meter) -> Any:
    command = ofp.OFPMC_MODIFY if meter.exists else ofp.OFPMC_ADD
    flags = (ofp.OFPMF_PKTPS if meter.packets else ofp.OFPMF_KBPS) | ofp.OFPMF_BURST | ofp.OFPMF_STATS
    return parser.OFPMeterMod(datapath, command, flags, meter.id, [parser.OFPMeterBandDrop(meter.rate, meter.burst)])


def _delete(datapath: Any, **which: Any) -> Any:
    everything = {"command": ofp.OFPFC_DELETE, "table_id": ofp.OFPTT_ALL}
    return parser.OFPFlowMod(datapath, out_port=ofp.OFPP_ANY, out_group=ofp.OFPG_ANY, **everything | which)
