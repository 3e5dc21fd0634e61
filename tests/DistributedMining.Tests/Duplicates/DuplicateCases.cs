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
        ];
        return
        [
            .. variants.Select(variant => new JobCase(variant, [[.. variant.Split(' '), first, .. outputs]])),
            new JobCase(
                "dedup --against",
                ["load", first, "--shard-rows", 50, "--as", "{name}"],
                ["dedup", second, "--against", "{name}", "--shard-rows", 60, "--out", "{out}/kept.jsonl"]),
            new JobCase("similar", [["similar", first, "--shard-rows", 60, "--to", PlainDedup.Words("header", 60), "--threshold", 0.6]]),
        ];

        string Write(string name, int seed)
        {
            var random = new Random(seed);
            return inputs.Write(name, string.Join('\n', DedupRig.Tangle(seed).Select((text, id) => JsonSerializer.Serialize(
                new { id, text, score = random.Next(50), embedding = Enumerable.Range(0, 6).Select(_ => random.NextDouble() - 0.5) }))));
        }
    }
}
