using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Datasets;

internal sealed class CompactCommand() : JobCommand<CompactOptions, CompactResult>(
    HelpSection.Data, "compact", "Merge a dataset's small shards, keeping its rows and their order.", "dmine compact flights")
{
    private readonly Argument<string> dataset = new("DATASET") { Description = "A stored dataset." };
    private readonly Option<int?> shardRows = new("--shard-rows")
    {
        Description = "The most rows in a merged shard. By default, as many as a load puts in one.",
        HelpName = "N",
    };

    protected override RowsAre Rows => RowsAre.Absent;

    protected override IEnumerable<Symbol> Symbols => [dataset, shardRows];

    public override async Task RunAsync(Invocation run)
    {
        var options = new CompactOptions { ShardRows = run.Get(shardRows), ForReport = run.Report.IsWanted };
        MiningClient client = await run.ClientAsync();
        Dataset before = await client.OpenAsync(run.Get(dataset), run.Cancellation);
        await SubmitAsync(run, before, options);
        await before.ReleaseAsync();
        await client.SweepAsync();
    }

    protected override void Summarize(Invocation run, CompactResult result, Summary summary) => summary.Line(
        $"'{result.Dataset}' has {Display.Count(result.RowCount, "row")} in {Display.Count(result.Shards, "shard")}"
        + (result.Shards == result.ShardsBefore ? ", as before." : $", down from {Display.Whole(result.ShardsBefore)}."));
}
