using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Queries;

internal sealed class DescribeCommand() : JobCommand<DescribeOptions, DescribeResult>(
    HelpSection.Data, "describe", "Give each column's type and statistics, and the synopsis.", "dmine describe flights")
{
    private static readonly string[] Headings = ["name", "type", "nulls", "min", "max", "mean", "distinct"];

    protected override RowsAre Rows => RowsAre.Absent;

    protected override void Summarize(Invocation run, DescribeResult result, Summary summary)
    {
        summary.Line(
            $"{Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")} "
            + $"in {Sizes.Format(result.Bytes)}.");
        summary.Table(Headings, result.Columns.Select(RowForPeople));
        summary.Csv = new SummaryTable(
            [.. Headings, "distinct_standard_error"],
            result.Columns.Select(column => (object?[])[.. Row(column, column.Distinct), column.DistinctStandardError]));
        if (result.Columns.FirstOrDefault(column => column.DistinctStandardError is not null) is { } estimated)
        {
            summary.Line(string.Create(
                CultureInfo.InvariantCulture,
                $"~ marks an estimate, with a standard error of {100 * estimated.DistinctStandardError / estimated.Distinct:0.0}%."));
        }

        SynopsisCommand.Summarize(result.Synopsis, summary);
    }

    private static object?[] RowForPeople(ColumnDescription column) =>
    [
        column.Name,
        column.Dimension is null ? column.ExactType : $"{Display.Word(column.Type)}({column.Dimension})",
        column.Nulls, Extreme(column, column.Min), Extreme(column, column.Max), column.Mean ?? (object)"",
        column.DistinctStandardError is null ? column.Distinct ?? (object)"" : new Figure($"~{column.Distinct}"),
    ];

    /// <summary>The result has the nearest double, which for a decimal of more than 15 digits is not the value itself.</summary>
    private static object Extreme(ColumnDescription column, object? value) => (value, column.ExactType.Split('(', ',', ')')) switch
    {
        (double real, ["float32"]) => (float)real,
        (double real, ["decimal", _, var scale, _]) => new Figure(
            real.ToString("F" + scale, CultureInfo.InvariantCulture) is var digits && digits.TrimStart('-', '0').Length <= 15
                ? digits
                : "≈" + Display.Cell(real)),
        _ => value ?? "",
    };

    private static object?[] Row(ColumnDescription column, object? distinct) =>
    [
        column.Name,
        Display.Word(column.Type) + (column.Dimension is null ? "" : $"({column.Dimension})"),
        column.Nulls, column.Min, column.Max, column.Mean, distinct,
    ];
}

internal sealed class SynopsisCommand() : JobCommand<SynopsisOptions, SynopsisResult>(
    HelpSection.Queries, "synopsis", "Build a dataset's synopsis anew, with strata of your own.",
    "dmine synopsis flights --strata origin,carrier")
{
    public static readonly Option<string[]> Strata = new("--strata")
    {
        Description = "Keep totals and a share of the sample for each combination of these columns. Repeat it for several.",
        HelpName = "COLS",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<bool> noStrata = Flags.Switch("--no-strata", "Forget the strata that were chosen earlier.");
    private readonly Argument<string> dataset = new("DATASET") { Description = "A stored dataset." };

    protected override RowsAre Rows => RowsAre.Absent;

    protected override IEnumerable<Symbol> Symbols => [dataset, Strata, noStrata];

    /// <summary>Null if the flag is absent.</summary>
    public static string[][]? StrataOf(Invocation run) => !run.Has(Strata) ? null
        : [.. run.Get(Strata)!.Select(list =>
            Flags.ParseList(list) ?? throw MiningException.Usage($"--strata takes column names between commas, not '{list}'."))];

    public static void Summarize(SynopsisDescription? synopsis, Summary summary)
    {
        if (synopsis is null)
        {
            summary.Line("No synopsis is stored: only a loaded dataset that is large enough to gain from one has it.");
            return;
        }

        summary.Line(
            $"Synopsis: {Display.Count(synopsis.SampleRows, "sampled row")} and exact totals in "
            + $"{Sizes.Format(synopsis.Bytes)}, seed {synopsis.Seed}.")
            .Line($"Strata (values): {Listed(synopsis.Strata)}.")
            .Line($"Large and rare values are favoured in: {string.Join(", ", synopsis.Measures.DefaultIfEmpty("no column"))}.");
        if (synopsis.RollUps.Count > 0)
        {
            summary.Line($"Further totals (values): {Listed(synopsis.RollUps)}.");
        }

        static string Listed(IEnumerable<StratumDescription> strata) => string.Join(", ", strata
            .Select(each => $"{string.Join('+', each.Columns)} ({each.Values}{(each.Chosen ? ", chosen" : "")})").DefaultIfEmpty("none"));
    }

    public override async Task RunAsync(Invocation run)
    {
        UsageRules.Check((run.Get(noStrata) && run.Has(Strata), "--strata and --no-strata exclude each other."));
        var options = new SynopsisOptions { Strata = run.Get(noStrata) ? Array.Empty<string[]>() : StrataOf(run) };
        options = options with { ForReport = run.Report.IsWanted };
        await SubmitAsync(run, await (await run.ClientAsync()).OpenAsync(run.Get(dataset), run.Cancellation), options);
    }

    protected override void Summarize(Invocation run, SynopsisResult result, Summary summary) => Summarize(result.Synopsis, summary);
}
