using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Jobs;

internal sealed class StatusCommand()
    : DmineCommand(Section.Running, "status", "Show the silos and the jobs under way.", "dmine status --connect redis://db:6379")
{
    public override async Task RunAsync(Invocation run)
    {
        ClusterStatus status = await (await run.ClientAsync()).GetStatusAsync(run.Cancellation);
        Summary summary = new Summary().Table(
            ["silo", "threads", "shards", "tasks done", "memory", "limit"],
            status.Silos.Select(silo => new object?[]
            {
                silo.Address, silo.Threads, silo.Shards, silo.Tasks, new Figure(Sizes.Format(silo.MemoryBytes)),
                new Figure(Sizes.Format(silo.MemoryLimitBytes)),
            }));
        run.Print(
            new Answer(status, status.Jobs.Count == 0 ? summary.Line("No job is under way.") : JobsCommand.Tabulate(summary, status.Jobs)));
    }
}
