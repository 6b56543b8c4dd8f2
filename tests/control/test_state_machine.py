"""Any sequence of connect, release, fail, recover and restart, with crashes between any two OpenFlow messages."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from chainpath import ALGORITHMS
from chainpath.control.deployment import SETTLE_S
from chainpath.control.errors import RefusedError, UnavailableError
from tests.control.rig import QUIET, Rig
from tests.steering.switches import Crash

NODES = [node.id for node in QUIET.nodes]
OFFERS = [(node.id, name) for node in QUIET.nodes for name in node.services]
crashes = st.sampled_from([None] * 8 + [0, 1, 2, 3, 5, 8, 12, 17, 25, 40])
picks = st.integers(0, 100)


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.rig = Rig(self.folder / "store.db")
        self.rig.switches.after_each_message = self.watch_packets
        self.acknowledged = {}
        self.ever = []
        self.must_flow = []

    def teardown(self):
        self.rig.store.close()
        shutil.rmtree(self.folder)

    def watch_packets(self):
        for connection in self.ever[-6:]:
            chain = list(connection.request.services)
            there, back = self.rig.send(connection)
            assert not there.end or [name for name, _ in there.services] == chain
            assert not (back and back.end) or [name for name, _ in back.services] == chain[::-1]
        for connection in self.must_flow:
            back = self.rig.send(connection)[1]
            assert back and back.end, f"{connection.id} lost a packet"

    def do(self, action, crash_after):
        """Every connection whose packets got through before must lose none."""
        flowing = [each for each in self.acknowledged.values() if (back := self.rig.send(each)[1]) and back.end]
        self.must_flow = [each for each in flowing if not self.touches_unplugged(each.id)]
        self.rig.switches.crash_after = crash_after
        try:
            with suppress(RefusedError, UnavailableError):
                action()
        except Crash:
            self.rig.restart()
        self.rig.switches.crash_after = None
        for seconds in (0, SETTLE_S, 2):
            self.rig.wait(seconds)
        self.must_flow = []

    def touches_unplugged(self, id):
        return self.rig.controller.connection(id).route.switches & self.rig.switches.unplugged

    def pick(self, index):
        return sorted(self.acknowledged)[index % len(self.acknowledged)]

    @rule(
        ends=st.permutations(NODES),
        mbps=st.sampled_from([1, 10, 35, 60]),
        chain=st.lists(st.sampled_from(["firewall", "nat", "transcoder", "ids"]), max_size=3),
        algorithm=st.sampled_from(ALGORITHMS),
        crash_after=crashes,
        full=st.sampled_from([None] * 12 + [1, 2, 3, 4, 5, 6]),
    )
    def connect(self, ends, mbps, chain, algorithm, crash_after, full):
        def action():
            port = 1000 + len(self.ever)
            self.rig.switches.full = {full}
            try:
                made = self.rig.connect(
                    f"c{port}", *ends[:2], mbps, chain, algorithm, protocol="tcp", destination_port=port
                )
            finally:
                self.rig.switches.full = set()
            assert self.rig.carries(made.id)
            self.acknowledged[made.id] = made
            self.ever.append(made)

        self.do(action, crash_after)

    @precondition(lambda self: self.acknowledged)
    @rule(index=picks, crash_after=crashes)
    def release(self, index, crash_after):
        gone = self.acknowledged.pop(self.pick(index))
        self.do(lambda: self.rig.controller.release(gone.id), crash_after)
        assert self.rig.switches.unplugged or self.rig.send(gone)[0].end is None

    @precondition(lambda self: self.acknowledged)
    @rule(index=picks, mbps=st.sampled_from([1, 50, 95]), crash_after=crashes)
    def resize(self, index, mbps, crash_after):
        self.do(lambda: self.rig.controller.resize(self.pick(index), mbps), crash_after)

    @rule(node=st.sampled_from(NODES), drained=st.booleans(), crash_after=crashes)
    def drain(self, node, drained, crash_after):
        self.do(lambda: self.rig.controller.drain(node, drained), crash_after)

    @rule(link=st.integers(0, len(QUIET.links) - 1), crash_after=crashes)
    def cut_link(self, link, crash_after):
        untouched = [
            each for each in self.rig.deployment.connections if not each.outage and link not in each.placement.links
        ]
        self.rig.switches.ports_down |= set(self.rig.wiring.links[link].values())
        self.do(self.rig.controller.tick, crash_after)
        assert all(self.rig.controller.connection(each.id) == each for each in untouched)

    @rule(offer=st.sampled_from(OFFERS), crash_after=crashes)
    def kill_service(self, offer, crash_after):
        self.rig.switches.ports_down.add(self.rig.wiring.services[offer])
        self.do(self.rig.controller.tick, crash_after)

    @precondition(lambda self: len(self.rig.switches.unplugged) < 2)
    @rule(switch=st.integers(1, len(NODES)), crash_after=crashes)
    def unplug_switch(self, switch, crash_after):
        self.rig.switches.unplugged.add(switch)
        self.rig.switches.sessions[switch] += 1
        self.do(self.rig.controller.tick, crash_after)

    @rule(switch=st.integers(1, len(NODES)), crash_after=crashes)
    def switch_comes_back_empty(self, switch, crash_after):
        self.rig.switches.reboot(switch)
        self.do(self.rig.controller.tick, crash_after)

    @rule(crash_after=crashes)
    def recover(self, crash_after):
        self.rig.switches.ports_down.clear()
        self.rig.switches.unplugged.clear()
        self.acknowledged, kept = {}, self.acknowledged  # stale rules on a returning switch promise nothing
        self.do(self.rig.controller.tick, crash_after)
        self.acknowledged = kept

    @rule(crash_after=crashes)
    def restart(self, crash_after):
        self.rig.restart()
        self.do(self.rig.controller.tick, crash_after)

    @invariant()
    def ledger_store_and_tables_agree(self):
        assert {connection.id for connection in self.rig.deployment.connections} == set(self.acknowledged)
        self.rig.check_books()
        self.rig.check_tables()
        self.rig.switches.check_no_overlap()

    @invariant()
    def what_is_up_carries_packets_and_what_is_down_has_no_room(self):
        deployment = self.rig.deployment
        for connection in deployment.connections:
            if not connection.outage:
                assert self.rig.carries(connection.id)
            elif connection.algorithm == "exact":
                assert not deployment.placing.preview(connection.request, "exact", deployment.maintenance).accepted


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=60, stateful_step_count=30)
