using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>Compares counts of words, or of other shingles, by cosine, and signs them with SimHash.</summary>
internal sealed class WordCosineComparer(SimilarityMeasure measure) : DocumentComparer
{
    // A word's coefficients are a window into one table of Gaussians. They are whole numbers, so the words' order can't round the sums.
    private const int Windows = 1 << 16, Scale = 256, Padding = 16;

    private readonly Shingler shingler = new(measure.Shingle, measure.Ignored);
    private readonly int[] projections = new int[(measure.Banding.Hashes + Padding - 1) / Padding * Padding];
    private int[]? gaussians;
    private ulong[] sorted = [];
    private Term[] terms = [];
    private int count;
    private double squares;
    private ContentHash hash;

    public override ContentHash Hash => hash;

    public override ReadOnlySpan<byte> Features => MemoryMarshal.AsBytes(terms.AsSpan(0, count));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Load(Column column, int row)
    {
        ReadOnlySpan<ulong> fingerprints = shingler.Fingerprints(((TextColumn)column)[row]);
        Span<ulong> words = Buffers.Fit(ref sorted, fingerprints.Length).AsSpan(0, fingerprints.Length);
        fingerprints.CopyTo(words);
        words.Sort();
        Buffers.Fit(ref terms, words.Length);
        (count, squares, hash) = (0, 0, default);
        for (int start = 0, end = 0; start < words.Length; start = end)
        {
            for (; end < words.Length && words[end] == words[start]; end++)
            {
                hash = new ContentHash(hash.High + words[end], hash.Low + RowRandom.Mix(words[end]));
            }

            terms[count++] = new Term(words[start], end - start);
            squares += (double)(end - start) * (end - start);
        }

        return count > 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void BandKeys(Span<ulong> keys)
    {
        gaussians ??= ScaleGaussians();
        Array.Clear(projections);
        Span<Vector<int>> sums = MemoryMarshal.Cast<int, Vector<int>>(projections.AsSpan());
        foreach ((ulong word, int times) in terms.AsSpan(0, count))
        {
            var window = MemoryMarshal.Cast<int, Vector<int>>(gaussians.AsSpan((int)(word >> 48), projections.Length));
            for (int i = 0; i < sums.Length; i++)
            {
                sums[i] += window[i] * times;
            }
        }

        SimHash.BandKeys<int>(projections, measure.Banding, keys);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double Similarity(ReadOnlySpan<byte> features, double floor)
    {
        ReadOnlySpan<Term> own = terms.AsSpan(0, count), other = MemoryMarshal.Cast<byte, Term>(features);
        long dot = 0, otherSquares = 0;
        for (int i = 0, j = 0; i < own.Length && j < other.Length;)
        {
            // Without branches, which would be taken at random.
            int atMost = own[i].Word <= other[j].Word ? 1 : 0, atLeast = own[i].Word >= other[j].Word ? 1 : 0;
            dot += (long)own[i].Times * other[j].Times * (atMost & atLeast);
            (i, j) = (i + atMost, j + atLeast);
        }

        foreach (Term term in other)
        {
            otherSquares += (long)term.Times * term.Times;
        }

        return SimHash.Cosine(dot, squares, otherSquares);
    }

    private int[] ScaleGaussians()
    {
        int[] table = new int[Windows + projections.Length];
        float[] drawn = measure.Gaussians(table.Length / 2);
        for (int i = 0; i < table.Length / 2; i++)
        {
            // The halves cancel: a mean other than 0 would add up over a long text's words.
            table[i] = (int)Math.Round(Scale * drawn[i]);
            table[^(i + 1)] = -table[i];
        }

        return table;
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private readonly record struct Term(ulong Word, int Times);
}
