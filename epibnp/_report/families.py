"""Pick the account for a posterior."""

from typing import Any

from ..results._outbreak import OutbreakPosterior
from ..results._posterior import Posterior
from ..results._surveillance import SurveillancePosterior
from .account import Account, Questions
from .outbreak import OutbreakAccount
from .surveillance import SurveillanceAccount


def account_of(posterior: Posterior, questions: Questions | None = None) -> Account[Any]:
    if isinstance(posterior, SurveillancePosterior):
        return SurveillanceAccount(posterior, questions or Questions())
    assert isinstance(posterior, OutbreakPosterior)
    return OutbreakAccount(posterior, questions or Questions())
