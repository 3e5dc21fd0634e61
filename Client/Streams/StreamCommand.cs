using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

/// <summary>A command of the <c>stream</c> group.</summary>
internal abstract class StreamCommand(string name, string description, string example)
    : DmineCommand(HelpSection.Streams, name, description, example)
{
    public static (string Name, string Description) Group => ("stream", "Mine an endless stream: its clusters, mean, sample and changes.");

    public override (string Name, string Description)? Parent => Group;

    protected Argument<string> Name { get; } = new("NAME") { Description = "The stream." };

    protected async Task<StreamHandle> OpenAsync(Invocation run)
    {
        UsageRules.Check((run.Get(CommonFlags.Detach), "A stream's commands are no jobs, so they can't be detached. Leave out --detach."));
        return await (await run.ClientAsync()).OpenStreamAsync(run.Get(Name), run.Cancellation);
    }
}
