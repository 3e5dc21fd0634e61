using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Topics;

internal sealed class TopicCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string file = Planted.Write(inputs, "themes.jsonl", Planted.Documents([150, 120, 15, 15], second: 0.2, common: 0.2, tokens: 40));
        object[] topics = ["topics", file, "--shard-rows", 40, "--max-iterations", 3];
        yield return new JobCase(
            "topics",
            [.. topics, "-k", 10, "--label", "theme", "--out", "{out}/rows.csv", "--topic-words", "{out}/words.csv", "--save", "{name}"],
            ["predict", "{name}", file, "--shard-rows", 40, "--out", "{out}/predicted.csv"]);
        yield return new JobCase("topics --peel", [[.. topics, "-k", 2, "--peel", 1, "--where", "id%9>0", "--out", "{out}/rows.csv"]]);
    }
}
