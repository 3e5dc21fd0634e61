using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

internal enum MeasureKind
{
    Jaccard,
    WordCosine,
    VectorCosine,
    Identical,
}

/// <summary>Equal for documents that a measure can't tell apart.</summary>
internal readonly record struct ContentHash(ulong High, ulong Low);

/// <summary>How documents are signed and compared.</summary>
internal sealed record SimilarityMeasure(MeasureKind Kind, ShingleShape Shingle, Banding Banding, long Seed)
{
    private const int MinHashBudget = 128, SimHashBudget = 2048;

    [NonSerialized]
    private float[]? gaussians;

    /// <summary>Says everything that band keys depend on. Raise the version when a token, a hash or a key changes.</summary>
    public string StoredName => string.Create(
        CultureInfo.InvariantCulture, $"2 {Kind} {Shingle} {Shingle.OfCode} {StripsHtml} {Banding.Bands}x{Banding.Rows} {Seed}")
        + (Ignored is null ? "" : $" without {Ignored.Checksum:x}") + (Cells is null ? "" : $" in {Cells.Checksum:x}");

    public CommonShingles? Ignored { get; init; }

    /// <summary>If set, a vector's buckets are its cells, each of which counts as a band.</summary>
    public OverlappingCells? Cells { get; init; }

    public bool StripsHtml { get; init; }

    /// <summary>JSON values are identical only if their keys and numbers are too.</summary>
    public TextForm Form => new(StripsHtml, DecodesJson: Kind != MeasureKind.Identical);

    public static Banding ChooseBanding(MeasureKind kind, double threshold, double recall) => kind == MeasureKind.Identical
        ? new Banding(1, 1)
        : Banding.Choose(Agreement(kind, threshold), recall, kind == MeasureKind.Jaccard ? MinHashBudget : SimHashBudget)
            ?? throw MiningException.Usage(string.Create(
                CultureInfo.InvariantCulture,
                $"A recall of {recall} at a threshold of {threshold} needs over {Banding.MaxBands} bands. Raise `Threshold`."));

    /// <summary>The chance that two documents of this similarity share a band.</summary>
    public double Chance(double similarity) => Banding.Chance(Agreement(Kind, similarity));

    /// <summary>SimHash's coefficients. They take longer to draw than a shard takes to sign, so a silo's tasks share them.</summary>
    public float[] Gaussians(int count)
    {
        float[]? drawn = gaussians;
        if (drawn?.Length != count)
        {
            drawn = SimHash.Gaussians(Seed, count);
            gaussians = drawn;
        }

        return drawn;
    }

    /// <summary>A comparer for one thread. Vectors need their dimension.</summary>
    public DocumentComparer NewComparer(int dimension = 0) => Kind switch
    {
        MeasureKind.Jaccard => new JaccardComparer(this),
        MeasureKind.WordCosine => new WordCosineComparer(this),
        MeasureKind.VectorCosine => new VectorCosineComparer(this, dimension),
        _ => new IdenticalComparer(),
    };

    private static double Agreement(MeasureKind kind, double similarity) => kind switch
    {
        MeasureKind.Jaccard => similarity,
        MeasureKind.Identical => Math.Floor(similarity),
        _ => 1 - (Math.Acos(similarity) / Math.PI),
    };
}

/// <summary>Holds one document at a time, to sign it and to compare others with it.</summary>
internal abstract class DocumentComparer
{
    public abstract ContentHash Hash { get; }

    /// <summary>What another comparer needs of this document. Valid until the next <see cref="Load(Column, int)"/>.</summary>
    public abstract ReadOnlySpan<byte> Features { get; }

    /// <summary>Takes up a document; false if it is empty, and then nothing else may be asked.</summary>
    /// <exception cref="NotFiniteNumberException">A vector holds NaN or an infinity.</exception>
    public abstract bool Load(Column column, int row);

    /// <summary>Takes up a text, which must stay as it is until the next.</summary>
    public bool Load(ReadOnlyMemory<byte> text) => Load(new TextColumn(DataType.Text, new[] { 0, text.Length }, text), 0);

    public abstract void BandKeys(Span<ulong> keys);

    /// <summary>The true similarity, or any lesser number than <paramref name="floor"/> when it is below that.</summary>
    public abstract double Similarity(ReadOnlySpan<byte> features, double floor);
}
