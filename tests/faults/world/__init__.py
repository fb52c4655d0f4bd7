"""Everything that really happens: homes, devices, people, the network, and a host for hemsd."""
