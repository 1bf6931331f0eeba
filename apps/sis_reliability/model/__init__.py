"""The model file: one description of a safety function for every method. Rates are per hour, times are hours.

Structure
    Subsystems are in series. A MooN voting is down while fewer than M of its members work. A member is a channel, a
    named device or a nested voting, and a device that is named twice is one device. `layout` gives every model in
    that one form. A channel or device is its modes, its `detected` block, its `fixed_pfd` and its Markov chain in
    series, all independent: each goes on failing, being tested and being repaired while another is down. In an outage
    [start, end), and for the `duration` of each test and renewal, it is down for certain and its blocks carry on
    unaffected. At time 0 every mode works.

Modes
    A working mode fails with hazard dH = share · (rate · w)^shape · d(a^shape), where a is the channel's age and w the
    wear multiplier in force. The age is `age` + t until the first renewal, and then the time since the last one.
    Neither tests nor repairs reset it. A failure stays hidden until a test in `revealed_by` finds it; the mode works
    again `repair_time` after that test. It cannot fail during the repair, and later tests neither restart nor shorten
    the repair.

Imperfect tests
    A test overlooks a hidden failure with the chance `miss`, independently for each test, mode and device. Tests at
    one time each get their look. After all have looked, and repairs of no length are done, each test fails one mode
    with the chance `leaves_failed`, if that mode works: `Channel.mode_left_failed_by` says which. Where the test
    reveals no mode, it fails a block of its own, with no hazard and no repair time, that only this test reveals.
    That failure is hidden like any other. A chain's `repairs` map is skipped with the chance `miss`.

Renewals
    A renewal clears the channel's hidden failures, common ones included, and ends its repairs. Its age, its count of
    wearing tests (`prior_tests` too) and its chain, with the wear from demands, start again.

Detected failures
    With r = rate · restore_time, down with the constant probability r / (1 + r), from time 0. Wear does not apply.
    With the action `alarm` each such failure also counts in the PFH. With `trip` the channel is not down at all, and
    the failure counts as a safe one. With no action it is down, but is never the failure that the PFH counts.

Safe failures
    `spurious` failures, and detected ones that trip, are blocks that vote for the safe state with the constant
    probability r / (1 + r). A voting does so while `trip_votes` members do (default M), and the function trips when
    any subsystem does. The spurious trip rate is how often that begins, per hour in which it has not tripped.
    Dangerous and safe failures do not hide each other.

Wear from testing
    With i = prior_tests + the number of tests of the named kind so far, w = 1 + factor · i (additive) or
    (1 + factor)^i (multiplicative). It multiplies the rate of every mode of the channel, and of the transitions
    marked `wears`. Hazard already accumulated stays as it was.

Common cause
    A cause is an entry of `common_causes`, or a voting's betas over its own channels or devices. A voting's `beta` and
    `beta_detected` have no effect where M = N. Modes of different devices are paired by `name`; modes without one by
    their position among the unnamed modes of their device. A mode with no partner keeps its whole hazard. Each set of
    n >= 2 paired modes gives one stream of strikes, with k the mean shape and products over the set:

        dH = C · beta · (product of share · (rate · w)^shape)^(1/n) · k · (product of a^(shape - 1))^(1/n) · dt.

    For equal shapes that is C · beta times the geometric mean of the hazard rates, and for equal ages without wear
    that of the cumulative hazards. Each w and a is that of the mode's own device at that moment. With `ccf_model`
    beta, C = 1 and each mode of the set keeps 1 - beta of its hazard, or 1 less the betas of all its causes; with
    pds, or a cause's `pds_voting`, C = C_MooN and it keeps all of it.

    Each device of the set has a copy of the common failure, beside its own mode and independent of it. A strike
    fails every copy that works. With repair `each`, a copy is tested and repaired as its device's mode is. With
    `all`, a test that finds the failure in its own device's copy starts the repair of every hidden copy, which takes
    the longest repair time of the set. A renewal clears its own device's copy. A device of the cause that has no mode
    in the set is down while any copy is.

    Likewise, if two or more devices have `detected` failures that do not trip, a block that fails all the cause's
    devices has C · beta_detected · the geometric mean of their r, and of their rates, and each keeps
    1 - beta_detected of its own, or all with pds. It counts in the PFH if any of them has `alarm`. `fixed_pfd` is
    shared in the same way by `beta`. Detected failures that trip are shared by `beta_detected`, and `spurious` ones
    by `beta_spurious`, with C = 1 and at any M; such a block has only the devices vote that have those failures.
    Each keeps the rest of its rate, with pds too.

    A Markov chain takes no part in common cause. So beta > 0 is refused where the devices have chains and no paired
    modes; where they have both, it applies to the modes and `caveats` says so.

Markov chains
    The chain starts in its first state, and the channel is down in the `failed` states. At a test, that test's
    `repairs` map is applied once, with no delay. At a demand the state moves as in `jumps`, independently in each
    channel; with the remaining probability (and any jump to itself) it stays, and then that state's `wear` (default
    1) multiplies the wearing rates for good. A demand reveals and repairs nothing, and leaves modes alone.
    `count` demands fall at k · mission_time / (count + 1), k = 1..count. Demands given by `rate` are one Poisson
    process that every chain with a `rate` in the model shares, so the rates must be equal.

Times
    Periodic tests fall at first, first + interval, and so on. Event times are rounded to 1e-8 h, so that schedules
    that meet on paper meet in floating point. A test time listed twice is one test; a demand time listed twice is
    two demands. Events at time 0 count; events at or after the end of the mission do not. At equal times demands
    come first, then ends of repairs, then tests in the order of `tests`, then the new wear multiplier, then
    renewals. U(t) is the value after the events at t.
"""

from sis_reliability.model.common_cause import PDS_FACTORS, common_factor, paired_modes
from sis_reliability.model.errors import ModelError
from sis_reliability.model.parsing import parse_model
from sis_reliability.model.parts import CommonCause, Spurious, Voting
from sis_reliability.model.reading import decode_model_file
from sis_reliability.model.remarks import caveats
from sis_reliability.model.schema import (
    Channel,
    Demands,
    Detected,
    Markov,
    Mode,
    Model,
    Schedule,
    Subsystem,
    Transition,
    Wear,
)

__all__ = [
    "PDS_FACTORS",
    "Channel",
    "CommonCause",
    "Demands",
    "Detected",
    "Markov",
    "Mode",
    "Model",
    "ModelError",
    "Schedule",
    "Spurious",
    "Subsystem",
    "Transition",
    "Voting",
    "Wear",
    "caveats",
    "common_factor",
    "decode_model_file",
    "paired_modes",
    "parse_model",
]
