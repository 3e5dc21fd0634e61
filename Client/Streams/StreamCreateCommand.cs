using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Streams;

internal sealed class StreamCreateCommand()
    : StreamCommand("create", "Create a stream.", "dmine stream create sensors -k 8 --columns 'temp*,load'")
{
    private readonly Option<int?> k = Flags.Number<int>("-k", "The number of clusters.");
    private readonly Option<string[]?> columns = Flags.Columns(
        "--columns", "The features. Default: a sole vector column, or the numeric ones.");
    private readonly Option<string[]?> exclude = Flags.Columns("--exclude", "Columns that are no features.");
    private readonly Option<MixtureFamily?> family = Flags.Choice<MixtureFamily>("--family", "Poisson is for counts. Default: gaussian.");
    private readonly Option<CovarianceForm?> covariance = Flags.Parsed<CovarianceForm?>(
        "--covariance", "full|diagonal", "Default: full for up to 20 features.", "full or diagonal", text => text.ToLowerInvariant() switch
        {
            "full" => CovarianceForm.Full,
            "diagonal" => CovarianceForm.Diagonal,
            _ => null,
        });

    private readonly Option<int?> warmupRows = Flags.Number<int>(
        "--warmup-rows", "The rows from which clusters are first found. Default: 2000.");
    private readonly Option<int?> batchRows = Flags.Number<int>("--batch-rows", "The rows in each step of EM. Default: 100.");
    private readonly Option<int?> windowRows = Flags.Number<int>(
        "--window-rows", "The latest rows, over which it estimates. Default: 100.");
    private readonly Option<int?> sampleSize = Flags.Number<int>("--sample-size", "The rows in its sample. Default: 100.");
    private readonly Option<ChangeResponse?> onChange = Flags.Choice<ChangeResponse>(
        "--on-change", "What follows a change. Default: refit.");
    private readonly Option<bool> replace = Flags.Switch("--replace", "Replace a stream of that name.");

    protected override IEnumerable<Symbol> Symbols =>
        [Name, k, columns, exclude, family, covariance, warmupRows, batchRows, windowRows, sampleSize, onChange, replace];

    public override async Task RunAsync(Invocation run)
    {
        var usual = new StreamOptions { K = run.Get(k) ?? throw MiningException.Usage("Give the number of clusters, as in -k 8.") };
        StreamOptions options = usual with
        {
            Columns = run.Get(columns),
            Exclude = run.Get(exclude),
            Family = run.Get(family) ?? usual.Family,
            Covariance = run.Get(covariance),
            WarmupRows = run.Get(warmupRows) ?? usual.WarmupRows,
            BatchRows = run.Get(batchRows) ?? usual.BatchRows,
            WindowRows = run.Get(windowRows) ?? usual.WindowRows,
            SampleSize = run.Get(sampleSize) ?? usual.SampleSize,
            OnChange = run.Get(onChange) ?? usual.OnChange,
            Seed = run.Seed,
        };
        StreamHandle stream = await (await run.ClientAsync()).CreateStreamAsync(run.Get(Name), options, run.Get(replace), run.Cancellation);
        run.Print(new Answer(
            new { Stream = stream.Name, options.K, RowCount = 0, Phase = StreamPhase.Empty },
            new Summary().Line($"Created the stream '{stream.Name}'. Give it rows with `dmine stream feed`.")));
    }
}
