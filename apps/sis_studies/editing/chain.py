"""The form of a channel's Markov chain."""

from functools import partial
from itertools import pairwise, permutations

from sis_reliability.model import limits
from sis_reliability.model.data import MarkovData, TransitionData
from sis_studies.cases import MOST_TRANSITIONS
from sis_studies.editing.controls import Node, Section, named, new_name, rename_key, renamed, unused

_DEMAND_KINDS = [("times", "At listed times"), ("count", "Evenly spaced"), ("rate", "At random")]


def chain_section(channel: Node) -> Section:
    chain = channel.at("markov")
    tests = list(channel.at("tests").data)
    section = Section("group", "Markov chain", chain.path)
    if chain.data:
        section.help = "For degradation in steps. It is in series with the modes, and takes no part in common cause."
        section.sections = [_states(chain), _transitions(chain)]
        section.sections += [_repairs(chain, name, position) for position, name in enumerate(tests)]
        section.sections.append(_demands(chain))
        section.buttons = [chain.button("remove", "Remove the chain", lambda: channel.set("markov", None))]
    else:
        section.buttons = [chain.button("add", "Add a chain", lambda: channel.set("markov", _usual_chain(tests)))]
    return section


def _usual_chain(tests: list[str]) -> MarkovData:
    states = ["good", "degraded", "failed"]
    moves: list[TransitionData] = [
        {"from": source, "to": target, "rate": 1e-5, "wears": True} for source, target in pairwise(states)
    ]
    repairs = {name: {"failed": "good"} for name in tests[:1]}
    return {"states": states, "failed": ["failed"], "transitions": moves, "repairs": repairs}


def _states(chain: Node) -> Section:
    states = chain.at("states")
    section = Section("item", "States", states.path, help="The chain starts in the first.")

    def rename(old: str, text: str) -> None:
        _rename_state(chain, old, new_name(text, old, states.data))

    def to_front(index: int) -> None:
        states.data.insert(0, states.data.pop(index))

    for index, name in enumerate(states.data):
        row = states.at(index)
        controls = [
            row.control("name", "text", f"State {index + 1}", partial(rename, name), value=name),
            chain.member("failed", name, index, "Failed"),
        ]
        buttons = [row.button("first", "Start here", partial(to_front, index))] if index else []
        if len(states.data) > 1:
            buttons.append(row.button("remove", "Remove", partial(_rename_state, chain, name, None)))
        section.sections.append(Section("row", "", row.path, controls, buttons=buttons))
    if len(states.data) < limits.MAX_STATES:
        section.buttons = [states.button("add", "Add a state", lambda: states.append(unused("state", states.data)))]
    return section


def _rename_state(chain: Node, old: str, new: str | None) -> None:
    """Renames a state wherever it is named. A new name of None removes it, with all that leads to it or from it."""
    for key in ("states", "failed"):
        chain.set(key, renamed(chain.get(key), old, new))
    moves = chain.get("transitions") or []
    for move in moves:
        move.update({end: new for end in ("from", "to") if move[end] == old})
    moves[:] = [move for move in moves if None not in (move["from"], move["to"])]
    for repairs in chain.at("repairs").data.values():
        rename_key(repairs, old, new)
        for source in [source for source, target in repairs.items() if target == old]:
            Node(repairs).set(source, new)
    demands = chain.at("demands")
    for mapping in (demands.at("wear").data, demands.at("jumps").data, *demands.at("jumps").data.values()):
        rename_key(mapping, old, new)


def _transitions(chain: Node) -> Section:
    moves = chain.at("transitions", empty=[])
    states = chain.get("states")
    section = Section("item", "Transitions", moves.path, help="Wear from tests and demands speeds up those that wear.")
    for index in range(len(moves.data)):
        move = moves.at(index)
        controls = [
            move.choice("from", "From", named(states)),
            move.choice("to", "To", named(states)),
            move.number("rate", "Rate", "rate"),
            move.check("wears", "Wears", bool(move.get("wears")), partial(move.set, "wears")),
        ]
        remove = move.button("remove", "Remove", partial(moves.data.pop, index))
        section.sections.append(Section("row", "", move.path, controls, buttons=[remove]))
    if len(moves.data) < MOST_TRANSITIONS:
        usual = {"from": states[0], "to": states[-1], "rate": 1e-6}
        section.buttons = [moves.button("add", "Add a transition", lambda: moves.append(usual))]
    return section


def _repairs(chain: Node, test: str, position: int) -> Section:
    repairs = chain.at("repairs").at(test, position)
    states = chain.get("states")
    note = "To the first state is as good as new; to the last working one, as bad as old."
    section = Section("item", f"Repairs at the test “{test}”", repairs.path, help=note)
    options = [*named(states), (None, "No repair")]
    for found, left in repairs.data.items():
        label = f"Found in “{found}”, left in"
        choose = partial(repairs.set, found)
        section.controls.append(repairs.select(found, label, options, left, choose, position=states.index(found)))
    if others := [state for state in states if state not in repairs.data]:

        def add(state: str | None) -> None:
            if state is not None:
                repairs.set(state, states[0])

        section.controls.append(
            repairs.select("add", "Add a repair of", [(None, "Choose…"), *named(others)], None, add)
        )
    return section


def _demands(chain: Node) -> Section:
    demands = chain.at("demands")
    states = chain.get("states")
    section = Section("item", "Demands", demands.path)
    if not demands.data:
        section.buttons = [demands.button("add", "Add demands", lambda: chain.set("demands", {"count": 1}))]
        return section
    kind = next(key for key, _ in _DEMAND_KINDS if demands.get(key) is not None)

    def switch(chosen: str) -> None:
        if chosen != kind:
            demands.set(kind, None)
            demands.set(chosen, {"times": [], "count": 1, "rate": 1e-5}[chosen])

    section.controls = [demands.select("when", "They come", _DEMAND_KINDS, kind, switch)]
    if kind == "times":
        section.controls.append(demands.times("times", "Demand times"))
    elif kind == "count":
        section.controls.append(demands.number("count", "Number of demands", "count", "In the whole mission."))
    else:
        section.controls.append(demands.number("rate", "Demand rate", "rate", "Only a simulation covers this."))
    wear = demands.at("wear")
    factors = [
        wear.number(state, f"Wear in “{state}”", "wear", default="1", position=position)
        for position, state in enumerate(states)
    ]
    note = "If a demand leaves the state as it was, this multiplies the wearing rates for good."
    section.sections = [
        _jumps(demands.at("jumps"), states),
        Section("group", "Wear from a demand", wear.path, factors, help=note),
    ]
    section.buttons = [demands.button("remove", "Remove demands", lambda: chain.set("demands", None))]
    return section


def _jumps(jumps: Node, states: list[str]) -> Section:
    section = Section("group", "Jumps at a demand", jumps.path)
    for source in jumps.data:
        targets = jumps.at(source, states.index(source))
        for target in targets.data:
            position = states.index(target)
            chance = targets.number(target, f"Chance of {source} → {target}", "fraction", position=position)
            remove = targets.button(f"remove-{position}", "Remove", partial(targets.set, target, None))
            section.sections.append(Section("row", "", targets.path, [chance], buttons=[remove]))

    def add(pair: tuple[str, str] | None) -> None:
        if pair:
            source, target = pair
            jumps.at(source).set(target, 0.01)

    pairs = [(pair, " → ".join(pair)) for pair in permutations(states, 2) if pair[1] not in jumps.at(pair[0]).data]
    adding = jumps.select("add", "Add a jump", [(None, "Choose…"), *pairs], None, add)
    section.sections.append(Section("row", "", "", controls=[adding]))
    return section
