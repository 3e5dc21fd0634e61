using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Datasets;

internal sealed class ListCommand() : DmineCommand(HelpSection.Data, "list", "List the datasets, views, models and streams.", "dmine list")
{
    public override async Task RunAsync(Invocation run)
    {
        StoreListing listing = await (await run.ClientAsync()).ListAsync(run.Cancellation);
        object?[][] rows =
        [
            .. listing.Datasets.Select(
                entry => new object?[] { entry.Name, "dataset", entry.RowCount, new Figure(Sizes.Format(entry.Bytes)) }),
            .. listing.Views.Select(entry => new object?[] { entry.Name, "view", "", "" }),
            .. listing.Models.Select(entry => new object?[] { entry.Name, "model", "", "" }),
            .. listing.Streams.Select(entry => new object?[] { entry.Name, "stream", "", "" }),
        ];
        var table = new SummaryTable(["name", "kind", "rows", "size"], rows);
        var summary = new Summary { Csv = table };
        run.Warn(listing.Warnings);
        run.Print(new Answer(listing,
            rows.Length == 0 ? summary.Line("The store is empty. Start with `dmine load FILE`.") : summary.Table(table.Headings, rows)));
    }
}

internal sealed class DropCommand()
    : DmineCommand(HelpSection.Data, "drop", "Remove a dataset, view, model or stream.", "dmine drop flights")
{
    private readonly Argument<string> name = new("NAME") { Description = "What to remove." };

    protected override IEnumerable<Symbol> Symbols => [name];

    public override async Task RunAsync(Invocation run)
    {
        await (await run.ClientAsync()).DropAsync(run.Get(name), run.Cancellation);
        run.Print(new Answer(new { Dropped = run.Get(name) }, new Summary().Line($"Dropped '{run.Get(name)}'.")));
    }
}

internal sealed class RenameCommand()
    : DmineCommand(HelpSection.Data, "rename", "Give a dataset, view, model or stream another name.", "dmine rename flights flights_2024")
{
    private readonly Argument<string> name = new("OLD") { Description = "What to rename." };
    private readonly Argument<string> newName = new("NEW") { Description = "A name that is free." };

    protected override IEnumerable<Symbol> Symbols => [name, newName];

    public override async Task RunAsync(Invocation run)
    {
        (string from, string to) = (run.Get(name), run.Get(newName));
        await (await run.ClientAsync()).RenameAsync(from, to, run.Cancellation);
        run.Print(new Answer(new { Renamed = from, To = to }, new Summary().Line($"Renamed '{from}' to '{to}'.")));
    }
}
