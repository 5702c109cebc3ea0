from llm_judge_lsm.plugins.promptfoo import hook

__all__ = ["hook"]
