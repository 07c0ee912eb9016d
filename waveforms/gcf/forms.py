"""GCF streams are edited as code rules. These are the names that earlier programs use."""

from waveforms.mapping.views import RULE
from waveforms.mapping.views import CodeRuleForm as RuleForm

__all__ = ["RULE", "RuleForm"]
