using System.Text.Json;
using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Duplicates;

internal sealed class DuplicateCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string first = Write("first.jsonl", seed: 1), second = Write("second.jsonl", seed: 2);
        object[] outputs = ["--shard-rows", 60, "--out", "{out}/kept.jsonl", "--removed", "{out}/removed.csv"];
        string[] variants =
        [
            "dedup --pairs {out}/pairs.csv --recall 0.7", "dedup --transitive --prefer score --shingle char:9",
            "dedup --method simhash --threshold 0.9", "dedup --vector embedding --bands 3 --band-rows 12",
            "dedup --method cosine --threshold 0.97 --recall 0.9 --transitive --annotate", "dedup --ignore-common 0.1 --by half",
        ];
        return
        [
            .. variants.Select(variant => new JobCase(variant, [[.. variant.Split(' '), first, .. outputs]])),
            new JobCase(
                "dedup --against",
                ["load", first, "--shard-rows", 50, "--as", "{name}"],
                ["dedup", second, "--against", "{name}", "--shard-rows", 60, "--out", "{out}/kept.jsonl"]),
            new JobCase("similar", [["similar", first, "--shard-rows", 60, "--to", PlainDedup.Words("header", 60), "--threshold", 0.6]]),
            new JobCase("decontaminate", [["decontaminate", first, "--against", second, "--threshold", 0.9, .. outputs]]),
            new JobCase("repeats --unit span", [["repeats", first, "--unit", "span", "--min-words", 12, .. outputs[..4]]]),
            new JobCase("repeats --unit line", [["repeats", first, "--unit", "line", "--keep", "none", .. outputs[..4]]]),
        ];

        string Write(string name, int seed)
        {
            var random = new Random(seed);
            return inputs.Write(name, string.Join('\n', DedupRig.Tangle(seed).Select((text, id) => JsonSerializer.Serialize(new
            {
                id,
                text,
                half = id % 2,
                score = random.Next(50),
                embedding = Enumerable.Range(0, 6).Select(_ => random.NextDouble() - 0.5),
            }))));
        }
    }
}
