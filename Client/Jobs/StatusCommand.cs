using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Jobs;

internal sealed class StatusCommand()
    : DmineCommand(HelpSection.Running, "status", "Show the silos and the jobs under way.", "dmine status --connect redis://db:6379")
{
    public override async Task RunAsync(Invocation run)
    {
        ClusterStatus status = await (await run.ClientAsync()).GetStatusAsync(run.Cancellation);
        Summary summary = new Summary().Table(
            ["silo", "threads", "shards", "tasks done", "memory", "limit", "summaries held"],
            status.Silos.Select(silo => new object?[]
            {
                silo.Address, silo.Threads, silo.Shards, silo.Tasks, new Figure(Sizes.Format(silo.MemoryBytes)),
                new Figure(Sizes.Format(silo.MemoryLimitBytes)), Describe(silo.Summaries),
            }));
        run.Print(
            new Answer(status, status.Jobs.Count == 0 ? summary.Line("No job is under way.") : JobsCommand.Tabulate(summary, status.Jobs)));
    }

    private static string Describe(SummaryCounts held)
    {
        (string Kind, int Shards)[] kinds =
        [
            ("reservoirs", held.Reservoirs), ("synopses", held.Synopses), ("buckets", held.Buckets), ("statistics", held.Statistics),
            ("indexes", held.Indexes),
        ];
        return string.Join(", ", kinds.Where(each => each.Shards > 0).Select(each => $"{each.Kind} {each.Shards}").DefaultIfEmpty("none"));
    }
}
