using System.CommandLine;
using DistributedMining.Client.Commands;

namespace DistributedMining.Client.Duplicates;

/// <summary>The flags of the commands that compare documents.</summary>
internal static class DocumentFlags
{
    private static readonly Option<string?> Text = Flags.Text("--text", "COL", "The texts. Default: text, or the only text column.");
    private static readonly Option<string?> Id = Flags.Text("--id", "COL", "What documents are reported by. Default: id, or _row.");
    private static readonly Option<SimilarityMethod?> Method =
        Flags.Choice<SimilarityMethod>("--method", "Compare by shared shingles (the default), by cosine, or byte for byte.");

    private static readonly Option<string?> Shingle = Flags.Text("--shingle", "word:N|char:N", "Default: word:5, or word:1 for simhash.");
    private static readonly Option<double?> Recall =
        Flags.Share("--recall", "The chance of finding a pair at the threshold. Default: 0.99.");
    private static readonly Option<int?> Bands = Flags.Number<int>("--bands", "The number of bands, instead of --recall.");
    private static readonly Option<int?> BandRows = Flags.Number<int>("--band-rows", "The hashes in each band.");

    public static IEnumerable<Symbol> All => [Text, Id, Method, Shingle, Recall, Bands, BandRows];

    public static DocumentOptions<TResult> Apply<TResult>(Invocation run, DocumentOptions<TResult> options)
        where TResult : JobResult => options with
        {
            Text = run.Get(Text),
            Id = run.Get(Id),
            Method = run.Get(Method),
            Shingle = run.Get(Shingle),
            Recall = run.Get(Recall),
            Bands = run.Get(Bands),
            BandRows = run.Get(BandRows),
        };

    public static string Promise(double threshold, double recall) =>
        string.Create(CultureInfo.InvariantCulture, $"at the threshold of {threshold} is found with a chance of {Percent(recall)}");

    /// <summary>Rounded down, so that only a certainty reads 100%.</summary>
    public static string Percent(double chance) =>
        string.Create(CultureInfo.InvariantCulture, $"{Math.Floor(chance * 10_000) / 100:0.##}%");
}
