"""The floor for a coherence interval: plain SimPy passing empty messages along the same path."""

import simpy


def pass_messages(intervals, sensors):
    """One burst an interval under a short-term design, in which one sensor transmits."""
    env = simpy.Environment()
    fusion, agent, feedback, transmitter, channel = (simpy.Store(env) for _ in range(5))
    heard = [simpy.Store(env) for _ in range(sensors)]

    def clock(kind, audience):
        for _ in range(intervals):
            for inbox in audience:
                inbox.put(kind)
            yield env.timeout(1)

    def node(inbox, answers):
        while True:
            kind = yield inbox.get()
            if kind in answers:
                answer, audience, delay = answers[kind]
                if delay:
                    yield env.timeout(delay)
                for other in audience:
                    other.put(answer)

    env.process(clock("pilots", [fusion]))
    env.process(clock("burst", [fusion, channel, *heard]))
    env.process(node(fusion, {"pilots": ("wake", [agent], 0)}))
    env.process(node(agent, {"wake": ("update", [feedback], 0)}))
    env.process(node(feedback, {"update": ("update", [fusion, transmitter, *heard], 0)}))
    env.process(node(transmitter, {}))
    env.process(node(channel, {"samples": ("sum", [fusion], 1)}))
    for sensor, inbox in enumerate(heard):
        env.process(node(inbox, {} if sensor else {"burst": ("samples", [channel], 0)}))
    env.run()
