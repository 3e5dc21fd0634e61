using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

internal sealed class LoadCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string file = inputs.Write(
            "days.csv", "day,visits\n" + string.Concat(Enumerable.Range(0, 700).Select(day => $"{day},{day * day % 97}\n")));
        object[] load = ["load", file, "--as", "{name}", "--shard-rows", 100];
        yield return new JobCase(
            "load and append",
            load,
            [.. load, "--append", "--batch-id", "once"],
            [.. load, "--append", "--batch-id", "once"],
            ["export", "{name}", "--where", "visits > 50", "--as", "{name}", "--replace", "--out", "{out}/rows.csv"]);
        yield return new JobCase(
            "load and upsert",
            load,
            [.. load, "--upsert", "day", "--where", "day % 3 = 0 OR day < 150"],
            ["export", "{name}", "--row-numbers", "--out", "{out}/rows.csv"]);
        yield return new JobCase(
            "load and compact",
            ["load", file, "--as", "{name}", "--shard-rows", 20],
            ["compact", "{name}", "--shard-rows", 100],
            ["export", "{name}", "--row-numbers", "--out", "{out}/rows.csv"]);
    }
}
