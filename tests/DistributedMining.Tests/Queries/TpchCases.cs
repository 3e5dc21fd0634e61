using System.Text.RegularExpressions;
using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// TPC-H's 22 queries on tables with names of their own. Without the reference data, <see cref="TpchTests"/> shows the skip.
/// </summary>
internal sealed class TpchCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs) => ReferenceData.IsPresent ? [Case()] : [];

    public static JobCase Case()
    {
        string[] files = [.. Directory.GetFiles(ReferenceData.PathOf("tpch/sf0.01"), "*.parquet").Order(StringComparer.Ordinal)];
        string tables = $@"\b({string.Join('|', files.Select(Path.GetFileNameWithoutExtension))})\b";
        return new JobCase(
            "query TPC-H",
            [
                .. files.Select(file => new object[]
                    { "load", file, "--as", "{name}_" + Path.GetFileNameWithoutExtension(file), "--shard-rows", 7000 }),
                .. Directory.GetFiles(ReferenceData.PathOf("tpch/queries"), "*.sql").OrderDescending(StringComparer.Ordinal)
                    .Select(file => new object[] { "query", Regex.Replace(File.ReadAllText(file), tables, "{name}_$1"), "--exact" }),
            ]);
    }
}
