"""Rewrites posts with a small language model, for benchmarks.rewriting. It needs torch and transformers.

    python benchmarks/rewrite_posts.py MODEL < posts.json > rewritten.json

Both files are JSON lists of texts. MODEL is a name on the Hugging Face hub, or a folder.
"""

import json
import sys

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

BATCH = 16
# Small models copy or answer a post unless they are shown what rewriting is.
EXAMPLE = (
    "hmm i dont think thats gonna work, tried it yesterday and the screen just went black...",
    "I doubt that this will succeed. When I attempted it a day ago, the display turned dark.",
)


def prompt(text: str) -> list[dict[str, str]]:
    ask = "Paraphrase in different words:\n{}".format
    return [
        {"role": "system", "content": "You paraphrase forum posts."},
        {"role": "user", "content": ask(EXAMPLE[0])},
        {"role": "assistant", "content": EXAMPLE[1]},
        {"role": "user", "content": ask(text)},
    ]


def main() -> None:
    torch.set_num_threads(1)
    tokenizer = AutoTokenizer.from_pretrained(sys.argv[1], padding_side="left")
    model = AutoModelForCausalLM.from_pretrained(sys.argv[1], dtype=torch.bfloat16)
    texts = json.load(sys.stdin)
    by_length, rewritten = sorted(set(texts), key=lambda text: (len(text), text)), {}
    for start in range(0, len(by_length), BATCH):
        batch = by_length[start : start + BATCH]
        inputs = tokenizer.apply_chat_template(
            list(map(prompt, batch)),
            add_generation_prompt=True,
            padding=True,
            return_dict=True,
            return_tensors="pt",
        )
        # The penalty on the prompt's own tokens keeps the model from copying.
        outputs = model.generate(
            **inputs, max_new_tokens=12 + len(batch[-1]) // 4, do_sample=False, repetition_penalty=1.15
        )
        answers = tokenizer.batch_decode(outputs[:, inputs["input_ids"].shape[1] :], skip_special_tokens=True)
        rewritten |= zip(batch, answers, strict=True)
        print(f"{len(rewritten)} of {len(by_length)}", file=sys.stderr)
    json.dump([rewritten[text].strip() for text in texts], sys.stdout)


if __name__ == "__main__":
    main()
