using System.CommandLine;
using DistributedMining.Client.Commands;

namespace DistributedMining.Client.Features;

/// <summary>The flags of every command on numeric features.</summary>
internal static class FeatureFlags
{
    public static readonly Option<MissingValues?> Missing =
        Flags.Choice<MissingValues>("--missing", "What to do with NULL and NaN. Default: error.");
    private static readonly Option<string[]?> Columns =
        Flags.Columns("--columns", "The features. Default: a sole vector column, or the numeric ones.");
    private static readonly Option<string[]?> Exclude = Flags.Columns("--exclude", "Columns that are no features.");
    private static readonly Option<bool> Standardize = Flags.Switch("--standardize", "Bring each feature to mean 0 and deviation 1.");
    private static readonly Option<string?> Weight = Flags.Text("--weight", "COL", "How many times each row counts.");
    private static readonly Option<string?> Id = Flags.Text("--id", "COL", "A column that names the rows.");
    private static readonly Option<string?> Label = Flags.Text("--label", "COL", "A column of known classes, to score against.");

    public static IEnumerable<Symbol> All => [Columns, Exclude, Standardize, Weight, Missing, Id, Label];

    public static FeatureOptions<TResult> Apply<TResult>(Invocation run, FeatureOptions<TResult> options)
        where TResult : JobResult => options with
        {
            Columns = run.Get(Columns),
            Exclude = run.Get(Exclude),
            Standardize = run.Get(Standardize),
            Weight = run.Get(Weight),
            Missing = run.Get(Missing) ?? default,
            Id = run.Get(Id),
            Label = run.Get(Label),
        };
}
