from bmatch_node.agents.agent cimport Agent
from bmatch_node.hosting.host cimport Host


cdef Agent _served(Host host, number)
cdef _pair(Host host, link, sender, receiver)
cpdef within(name, value, low, high=*)
