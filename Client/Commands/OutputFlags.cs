using System.CommandLine;
using DistributedMining.Core;

namespace DistributedMining.Client.Commands;

/// <summary>The flags of every command that has per-row output.</summary>
internal static class OutputFlags
{
    public static readonly Option<string?> Out =
        Flags.Text("--out", "FILE", "Write the rows: .csv, .tsv, .jsonl, .parquet, .arrow, 'DIR/part-{n}.EXT', or -.");
    public static readonly Option<string?> As = Flags.Text("--as", "NAME", "Keep the rows as a dataset.");
    private static readonly Option<bool> Replace = Flags.Switch("--replace", "Replace the dataset of --as, or the model of --save.");
    private static readonly Option<bool> Append = Flags.Switch("--append", "Add to the dataset of that name.");
    private static readonly Option<string[]?> Upsert =
        Flags.Columns("--upsert", "Add to the dataset, in place of its rows that have the same values in these columns.");
    private static readonly Option<string?> BatchId = Flags.Text("--batch-id", "ID", "Makes a repeated append harmless.");
    private static readonly Option<string[]?> Select = Flags.Columns("--select", "The source columns to keep. Default: all.");
    private static readonly Option<bool> SelectNone = Flags.Switch("--select-none", "Keep no source column, and add _row.");
    private static readonly Option<bool> RowNumbers = Flags.Switch("--row-numbers", "Add _row, the row's number in the source.");
    private static readonly Option<long?> FileRows = Flags.Number<long>("--file-rows", "Rows in each part. Default: 1000000.");
    private static readonly Option<bool> RawText = Flags.Switch("--raw-text", "In CSV, leave texts that look like formulas as they are.");

    private static readonly Option<bool> Respell =
        Flags.Switch("--respell", "Write numbers, times and NULLs in their standard form, not as the source spells them.");

    /// <summary>Those that shape and name a dataset.</summary>
    public static IEnumerable<Symbol> ForDataset => [As, Replace, Append, Upsert, BatchId, Select, SelectNone, RowNumbers];

    public static IEnumerable<Symbol> All => [Out, .. ForDataset, FileRows, RawText, Respell];

    public static bool IsReplacing(Invocation run) => run.Get(Replace);

    /// <summary>The dataset that the command's rows are appended to, if any.</summary>
    public static string? AppendedTo(Invocation run) => run.Get(Append) || run.Get(Upsert) is not null ? run.Get(As) : null;

    public static bool IsWrittenBySilos(Invocation run) => run.Get(Out) is { } path && SourcePaths.IsObject(path);

    public static WriteOptions ToWriteOptions(Invocation run) =>
        new() { RawText = run.Get(RawText), FileRows = run.Get(FileRows), TimeZone = run.TimeZone };

    /// <summary>Whether rows go from a text file to one that may be of the same format.</summary>
    public static bool KeepsSpellingOf(string source, Invocation run) => !run.Get(Respell) && run.Get(Out) is { } output
        && (output == "-" ? "csv" : SyntaxOf(output)) is { } syntax && (SyntaxOf(source) ?? syntax) == syntax;

    public static RowOutput ToOutput(Invocation run)
    {
        UsageRules.Check(
            (run.Get(Replace) && run.Get(Append), "--replace and --append exclude each other."),
            (run.Get(SelectNone) && run.Get(Select) is not null, "--select and --select-none exclude each other."),
            (run.Get(FileRows) < 1, "--file-rows must be at least 1."),
            (run.Get(FileRows) is not null && run.Get(Out)?.Contains("{n}", StringComparison.Ordinal) == false,
                "--file-rows needs a name with {n} in it, such as --out 'out/part-{n}.parquet'."));
        var output = new RowOutput
        {
            Select = run.Get(SelectNone) ? [] : run.Get(Select),
            RowNumbers = run.Get(RowNumbers),
            As = run.Get(As),
            Mode = run.Get(Replace) ? WriteMode.Replace : run.Get(Append) ? WriteMode.Append : WriteMode.Create,
            Upsert = run.Get(Upsert),
            BatchId = run.Get(BatchId),
        };
        return IsWrittenBySilos(run) ? output.WrittenTo(run.Get(Out)!, run.Get(RawText), run.Get(FileRows)) : output;
    }

    private static string? SyntaxOf(string path) => Path.GetFileName(path).ToLowerInvariant().Split('.').Skip(1)
        .Select(ending => ending switch { "csv" or "tsv" => "csv", "json" or "jsonl" or "ndjson" => "json", _ => null })
        .LastOrDefault(syntax => syntax is not null);
}
