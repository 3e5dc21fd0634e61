using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

internal sealed class StreamCreateCommand()
    : StreamCommand("create", "Create a stream.", "dmine stream create sensors -k 8 --columns 'temp*,load'")
{
    private readonly Option<CovarianceForm?> covariance = Flags.Parsed<CovarianceForm?>(
        "--covariance", "full|diagonal", "Default: full for up to 20 features.", "full or diagonal", text => text.ToLowerInvariant() switch
        {
            "full" => CovarianceForm.Full,
            "diagonal" => CovarianceForm.Diagonal,
            _ => null,
        });

    private readonly Option<string?> reference =
        Flags.Text("--reference", "SOURCE", "Normal rows in their order, which cover the seasons. Changes are judged against them.");

    private readonly Option<bool> replace = Flags.Switch("--replace", "Replace a stream of that name.");

    protected override IEnumerable<Symbol> Symbols => [Name, .. OwnFlags.All, reference, replace];

    private OptionFlags OwnFlags => field ??= new OptionFlags(typeof(StreamOptions), [covariance], nameof(StreamOptions.Seed));

    public override async Task RunAsync(Invocation run)
    {
        StreamOptions options = (StreamOptions)OwnFlags.Read(run) with { Covariance = run.Get(covariance), Seed = run.Seed };
        UsageRules.Check((options.K == 0, "Give the number of clusters, at least 1, as in -k 8."));
        MiningClient client = await run.ClientAsync();
        StreamHandle stream = await (run.Get(reference) is { } normal
            ? client.CreateStreamWithReferenceAsync(
                run.Get(Name), options, await run.OpenAsync(normal, plain: true), run.Get(replace), run.Cancellation)
            : client.CreateStreamAsync(run.Get(Name), options, run.Get(replace), run.Cancellation));
        run.Print(new Answer(
            new { Stream = stream.Name, options.K, RowCount = 0, Phase = StreamPhase.Empty },
            new Summary().Line($"Created the stream '{stream.Name}'. Give it rows with `dmine stream feed`.")));
    }
}
