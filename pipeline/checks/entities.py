"""The entities that a group has bought or sold, whose rows come and go for good reason."""

import numpy as np

from pipeline.audit.movement.matching import entities_of_one_run
from pipeline.checks.comparison import ExportComparison
from pipeline.checks.pairing import NONE


def like_for_like(exports: ExportComparison) -> ExportComparison:
    """Without the rows of an entity that is sold, or bought: its old years go or come with it."""
    earlier, later = exports.earlier, exports.later
    if earlier.config.entities.keys() == later.config.entities.keys():
        return exports
    paired = np.flatnonzero(exports.partners != NONE)
    partners = exports.partners[paired]
    # An id alone is no proof, as another event may have taken it.
    is_same = earlier.events["booked"].to_numpy()[paired] == later.events["booked"].to_numpy()[partners]
    earlier_events = earlier.events.assign(is_in_both=earlier.events.index.isin(paired[is_same]))
    later_events = later.events.assign(is_in_both=later.events.index.isin(partners[is_same]))
    sold = entities_of_one_run(earlier.config, later.config, earlier_events)
    bought = entities_of_one_run(later.config, earlier.config, later_events[~exports.is_news])
    if not (sold or bought):
        return exports
    return ExportComparison.between(earlier.without_entities(sold), later.without_entities(bought), exports.name)
