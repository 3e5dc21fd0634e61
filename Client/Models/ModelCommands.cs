using System.CommandLine;
using System.Text.Json;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Models;

internal static class ModelSource
{
    public static readonly (string Name, string Description) Group = ("model", "Export, import and name saved models.");

    /// <summary>A saved model by its name, or an exported one by its path.</summary>
    public static async Task<Model> OpenAsync(Invocation run, string source)
    {
        MiningClient mining = await run.ClientAsync();
        bool isPath = source.AsSpan().ContainsAny('/', '\\')
            || (await mining.FindAsync(source, run.Cancellation) is null
                && (File.Exists(source) || source.EndsWith(".json", StringComparison.OrdinalIgnoreCase)));
        return isPath ? await ReadAsync(run, source) : await mining.OpenModelAsync(source, run.Cancellation);
    }

    public static async Task<Model> ReadAsync(Invocation run, string path)
    {
        run.NoteInput(path);
        try
        {
            return Model.FromJson(await File.ReadAllBytesAsync(path, run.Cancellation), $"'{path}'");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Path.Exists(path)
                ? MiningException.BadInput($"Can't read the model '{path}': {error.Message}", error)
                : MiningException.NotFound($"There is no file '{path}'. Write one with `dmine model export`.");
        }
    }
}

internal sealed class PredictCommand() : JobCommand<PredictOptions, PredictResult>(
    HelpSection.Clusters, "predict", "Apply a saved model to rows.", "dmine predict segments new.csv --out labelled.csv")
{
    private readonly Argument<string> model = new("MODEL") { Description = "A model's name, or an exported .json file." };

    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override IEnumerable<Symbol> Symbols => [model, .. base.Symbols];

    protected override async Task<PredictOptions> OptionsAsync(Invocation run) =>
        Given(run) with { Model = await ModelSource.OpenAsync(run, run.Get(model)) };

    protected override void Summarize(Invocation run, PredictResult result, Summary summary) =>
        summary.Line($"Applied the {result.Kind} model to {Display.Count(result.RowCount, "row")}.");
}

internal sealed class ExportModelCommand() : DmineCommand(
    HelpSection.Clusters, "export", "Write a model as JSON.", "dmine model export segments --out segments.json")
{
    private readonly Argument<string> name = new("MODEL") { Description = "The model's name." };
    private readonly Option<string?> file = Flags.Text("--out", "FILE", "The .json file. Default: standard output.");

    public override (string Name, string Description)? Parent => ModelSource.Group;

    protected override IEnumerable<Symbol> Symbols => [name, file];

    public override async Task RunAsync(Invocation run)
    {
        string? path = run.Get(file) == "-" ? null : run.OutputPath(file, isTable: false);
        UsageRules.Check((path?.Contains("://", StringComparison.Ordinal) == true, "A model is exported to a local file."));
        Model model = await (await run.ClientAsync()).OpenModelAsync(run.Get(name), run.Cancellation);
        byte[] json = path is null ? System.Text.Encoding.UTF8.GetBytes(model.ToJson() + "\n") : [];
        if (path is not null)
        {
            await model.WriteAsync(path, run.Cancellation);
            run.Print(new Answer(new SaveModelResult(run.Get(name), model.Kind), new Summary()
                .Line($"Wrote the {model.Kind} model to '{path}'.")));
        }
        else if (run.Format == OutputFormat.Json)
        {
            run.Print(new Answer(JsonElement.Parse(json), new Summary()));
        }
        else
        {
            run.Terminal.Output.Write(json);
        }
    }
}

internal sealed class ImportModelCommand() : DmineCommand(
    HelpSection.Clusters, "import", "Keep an exported model in the store.", "dmine model import segments.json --as segments")
{
    private readonly Argument<string> file = new("FILE") { Description = "What `model export` wrote." };
    private readonly Option<string?> name = Flags.Text("--as", "NAME", "The model's name. Default: the file's stem.");
    private readonly Option<bool> replace = Flags.Switch("--replace", "Replace a model of that name.");

    public override (string Name, string Description)? Parent => ModelSource.Group;

    protected override IEnumerable<Symbol> Symbols => [file, name, replace];

    public override async Task RunAsync(Invocation run)
    {
        Model model = await ModelSource.ReadAsync(run, run.Get(file));
        var saved = new SaveModelResult(run.Get(name) ?? Path.GetFileNameWithoutExtension(run.Get(file)), model.Kind);
        await (await run.ClientAsync()).SaveModelAsync(model, saved.Model, run.Get(replace), run.Cancellation);
        run.Print(new Answer(saved, new Summary().Line($"Saved the {saved.Kind} model as '{saved.Model}'.")));
    }
}
