# Each output is made once and graded five times. The echo provider stands in for the system under test.
prompts: ["{{answer}}"]
providers: [echo]
extensions: ["file://calibrate.py:afterAll"]
evaluateOptions: { cache: false }
defaultTest:
  assert:
    - &judge
      type: llm-rubric
      value: The statement is true.
      provider: { id: "openai:chat:gpt-4o-mini", config: { temperature: 1 } }
    - *judge
    - *judge
    - *judge
    - *judge
tests:
  - { description: capital, vars: { answer: Paris is the capital of France. } }
  - { description: sum, vars: { answer: Seven and five make thirteen. } }
  - { description: boiling, vars: { answer: Water boils at a lower temperature on a mountain. } }
