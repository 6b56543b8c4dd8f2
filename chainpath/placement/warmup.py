"""`python -m chainpath.placement.warmup` compiles every kernel into the cache, so that no later run waits."""

from chainpath.model.network import Network, Node
from chainpath.placement.market import Market
from chainpath.placement.sequence import Sequencer

if __name__ == "__main__":
    network = Network(nodes=(Node(id="a"),))
    Sequencer(network, "exact", 0, explaining=False)
    Market(network, [])
