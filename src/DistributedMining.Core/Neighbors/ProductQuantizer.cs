using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Stands for a point by codes of 4 bits, each of which picks one of 16 values for a run of its coordinates. A coordinate that varies much
/// has a code of its own.
/// </summary>
/// <param name="ends">Where each code's coordinates end. There are a multiple of 16 codes.</param>
/// <param name="codebook">For each coordinate, its 16 values.</param>
[Stored("ProductQuantizer")]
internal sealed class ProductQuantizer([Stored("ends")] int[] ends, [Stored("codebook")] float[] codebook)
{
    public const int Values = 16;

    private const int Rounds = 10, SampleValues = 1 << 19, MaxShortDimension = 256;

    // The best 16 values for a normal coordinate span so many.
    private const float DeviationsInRange = 5.5f;

    // The share of the variance that the codes may lose. Long points are given fewer bits, for the index's size.
    private const double MaxLoss = 0.06, MaxLossIfLong = 0.12;

    // The share of its variance that a normal run of 1, 2, 4… coordinates loses to a code.
    private static readonly double[] Losses = [0.0095, 0.11, 0.34, 0.6, 0.8];

    [NonSerialized]
    private CodebookBox? box;

    public CodebookBox Box => box ??= new CodebookBox(
        [.. codebook.Chunk(Values).Select(values => values.Min())], [.. codebook.Chunk(Values).Select(values => values.Max())],
        [.. codebook.Chunk(Values).Select(values => (values.Max() - values.Min()) / DeviationsInRange)]);

    public int[] Ends => ends;

    public float[] Codebook => codebook;

    public int Dimension => ends[^1];

    /// <param name="sample">Points one after another, in no order.</param>
    /// <param name="dimension">A multiple of 16.</param>
    [MethodImpl(Lanes.Hot)]
    public static ProductQuantizer Train(ReadOnlySpan<float> sample, int dimension)
    {
        int count = Math.Min(sample.Length / dimension, Math.Clamp(SampleValues / dimension, 1024, 4096));
        (double[] variances, float[] codebook) = (new double[dimension], new float[dimension * Values]);
        for (int i = 0; i < count * dimension; i++)
        {
            variances[i % dimension] += sample[i] * sample[i];
        }

        var quantizer = new ProductQuantizer(Divide(variances), codebook);
        quantizer.Start(sample[..(count * dimension)]);
        for (int round = 0; round < Rounds; round++)
        {
            quantizer.MoveToMeans(sample[..(count * dimension)]);
        }

        return quantizer;
    }

    /// <summary>Writes a byte for each code.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Encode(ReadOnlySpan<float> point, Span<byte> codes)
    {
        ReadOnlySpan<Vector256<float>> book = codebook.AsSpan().Eights();
        (Vector256<int> numbers, Vector256<int> kept) = (Vector256<int>.Indices, Vector256.Create(-Values));
        for (int code = 0, j = 0; code < ends.Length; code++)
        {
            Vector256<float> low = default, high = default;
            for (; j < ends[code]; j++)
            {
                Vector256<float> value = Vector256.Create(point[j]), first = book[2 * j] - value, second = book[(2 * j) + 1] - value;
                (low, high) = (low + (first * first), high + (second * second));
            }

            // A distance's lowest bits make way for its number.
            var eight = Vector256.Min((low.AsInt32() & kept) | numbers, (high.AsInt32() & kept) | (numbers + Vector256.Create(8)));
            var four = Vector128.Min(eight.GetLower(), eight.GetUpper());
            var two = Vector128.Min(four, Vector128.Shuffle(four, Vector128.Create(2, 3, 0, 1)));
            codes[code] = (byte)(Vector128.Min(two, Vector128.Shuffle(two, Vector128.Create(1, 0, 3, 2))).ToScalar() & (Values - 1));
        }
    }

    /// <summary>Joins the neighbouring runs that lose least by it, for as long as the loss is small or the codes are too many.</summary>
    private static int[] Divide(double[] variances)
    {
        static double LossOf((int Length, double Variance) run) =>
            run.Variance * Losses[Math.Min(Losses.Length - 1, BitOperations.Log2((uint)(2 * run.Length) - 1))];
        static (int, double) Joined((int Length, double Variance) a, (int Length, double Variance) b) =>
            (a.Length + b.Length, a.Variance + b.Variance);
        List<(int Length, double Variance)> runs = [.. variances.Select(variance => (1, variance))];
        double allowed = (variances.Length <= MaxShortDimension ? MaxLoss : MaxLossIfLong) * variances.Sum();
        while (runs.Count > FastScan.CodesAtOnce)
        {
            List<(int Length, double Variance)> fewer = [.. runs];
            for (int joins = 0; joins < FastScan.CodesAtOnce; joins++)
            {
                int at = Enumerable.Range(0, fewer.Count - 1)
                    .MinBy(run => LossOf(Joined(fewer[run], fewer[run + 1])) - LossOf(fewer[run]) - LossOf(fewer[run + 1]));
                fewer[at] = Joined(fewer[at], fewer[at + 1]);
                fewer.RemoveAt(at + 1);
            }

            if (runs.Count <= FastScan.MaxCodes && fewer.Sum(LossOf) > allowed)
            {
                break;
            }

            runs = fewer;
        }

        int end = 0;
        return [.. runs.Select(run => end += run.Length)];
    }

    /// <summary>Each code starts from the points at 16 quantiles of its first coordinate.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Start(ReadOnlySpan<float> sample)
    {
        int dimension = Dimension, count = Math.Min(sample.Length / dimension, 32 * Values);
        var order = new (float Value, int Point)[count];
        for (int code = 0, j = 0; code < ends.Length; code++)
        {
            for (int point = 0; point < count; point++)
            {
                order[point] = (sample[(point * dimension) + j], point);
            }

            Array.Sort(order);
            for (; j < ends[code]; j++)
            {
                for (int value = 0; value < Values; value++)
                {
                    codebook[(j * Values) + value] = sample[(order[value * (count - 1) / (Values - 1)].Point * dimension) + j];
                }
            }
        }
    }

    /// <summary>A round of k-means, for all codes at once.</summary>
    [MethodImpl(Lanes.Hot)]
    private void MoveToMeans(ReadOnlySpan<float> sample)
    {
        (float[] sums, int[] counts, byte[] codes) = (new float[codebook.Length], new int[codebook.Length], new byte[ends.Length]);
        for (; !sample.IsEmpty; sample = sample[Dimension..])
        {
            Encode(sample, codes);
            for (int code = 0, j = 0; code < ends.Length; code++)
            {
                for (; j < ends[code]; j++)
                {
                    sums[(j * Values) + codes[code]] += sample[j];
                    counts[(j * Values) + codes[code]]++;
                }
            }
        }

        for (int i = 0; i < codebook.Length; i++)
        {
            codebook[i] = counts[i] > 0 ? sums[i] / counts[i] : codebook[i];
        }
    }
}

/// <summary>For each coordinate, its least and its greatest value in a codebook, and about its standard deviation.</summary>
internal sealed record CodebookBox(float[] Lows, float[] Highs, float[] Deviations);
