"""The model file: one description of a safety function for every method. Rates are per hour, times are hours.

Structure
    Subsystems are in series and independent. A MooN subsystem is down while fewer than M channels work, or while
    one of its common blocks is down. A channel is its modes, its `detected` block and its Markov chain in series,
    all independent: each goes on failing, being tested and being repaired while another is down. In an outage
    [start, end) the channel is down for certain and its blocks carry on unaffected. At time 0 every mode works.

Modes
    A working mode fails with hazard dH = share · (rate · w)^shape · d(t^shape), where t is calendar time and w the
    wear multiplier in force. Neither tests nor repairs reset t. A failure stays hidden until the next test in
    `revealed_by`; the mode works again `repair_time` after that test. It cannot fail during the repair, and later
    tests neither restart nor shorten the repair.

Detected failures
    Down with the constant probability r / (1 + r), r = rate · restore_time, from time 0. Wear does not apply.

Wear from testing
    With i = prior_tests + the number of tests of the named kind so far, w = 1 + factor · i (additive) or
    (1 + factor)^i (multiplicative). It multiplies the rate of every mode of the channel, and of the transitions
    marked `wears`. Hazard already accumulated stays as it was.

Common cause (only for M < N; otherwise both betas have no effect)
    Modes of different channels are paired by `name`; modes without one by their position among the unnamed modes
    of their channel. A mode with no partner keeps its whole hazard and gives no common block. Each set of n >= 2
    paired modes gives one common block, in series with the subsystem, that behaves as a mode with

        dH = C · beta · (product of share · (rate · w)^shape over the set)^(1/n) · d(t^k),  k = the mean shape,

    which without wear is C · beta times the geometric mean of the cumulative hazards. Each w is that of the mode's
    own channel at that moment. The block is revealed by every test that reveals any mode of the set and has their
    longest repair time. With `ccf_model` beta, C = 1 and each mode of the set keeps 1 - beta of its hazard; with
    pds, C = C_MooN and it keeps all of it. Likewise, if two or more channels have `detected`, a common block has
    r = C · beta_detected · the geometric mean of their r, and each keeps (1 - beta_detected) · r, or r with pds.
    A Markov chain takes no part in common cause. So beta > 0 is refused where the channels have chains and no
    paired modes; where they have both, it applies to the modes and `caveats` says so.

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
    come first, then tests in the order of `tests`, then the new wear multiplier. U(t) is the value after the events
    at t.
"""

from sis_reliability.model.common_cause import PDS_FACTORS, caveats, common_factor, paired_modes
from sis_reliability.model.errors import ModelError
from sis_reliability.model.parsing import parse_model
from sis_reliability.model.reading import decode_model_file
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
    "Demands",
    "Detected",
    "Markov",
    "Mode",
    "Model",
    "ModelError",
    "Schedule",
    "Subsystem",
    "Transition",
    "Wear",
    "caveats",
    "common_factor",
    "decode_model_file",
    "paired_modes",
    "parse_model",
]
