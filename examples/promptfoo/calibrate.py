from llm_judge_lsm.plugins.promptfoo import afterAll

__all__ = ["afterAll"]
