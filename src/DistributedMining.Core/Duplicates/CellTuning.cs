using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>Cells with their recall.</summary>
/// <param name="Cells">The cells.</param>
/// <param name="RecallAtThreshold">The share that they find of pairs which were made to lie exactly at the threshold.</param>
/// <param name="MeasuredRecall">The same for a sample of the true pairs; without any, the other figure.</param>
/// <param name="Pairs">The size of that sample.</param>
internal sealed record TunedCells(OverlappingCells Cells, double RecallAtThreshold = 1, double MeasuredRecall = 1, int Pairs = 0);

/// <summary>Trains <see cref="OverlappingCells"/>, and finds how many of them a vector needs for a recall.</summary>
internal static class CellTuning
{
    public const int SamplePerCell = 12;

    private const int MaxCells = 8192, MaxPerVector = 48, Rounds = 3, MadePairs = 4000, PairsPerVector = 10;

    /// <summary>At this number, finding the vectors' cells takes about as long as comparing within them.</summary>
    public static int CellsFor(long vectors) => (int)Math.Clamp(4 * Math.Sqrt(vectors), 1, MaxCells);

    /// <summary>The directions of k-means centres, with near ones together.</summary>
    /// <param name="format">That of the codes.</param>
    /// <param name="codes">A sample.</param>
    /// <param name="cells">How many to make, if the sample allows it.</param>
    /// <param name="workspace">Lends memory.</param>
    public static float[] Train(VectorCodes format, ReadOnlySpan<long> codes, int cells, IWorkspace workspace)
    {
        int count = codes.Length / format.Words;
        workspace.Reserve((long)sizeof(double) * count * format.Width);
        var sample = new Matrix(count, format.Width);
        for (int point = 0; point < count; point++)
        {
            ReadOnlySpan<long> code = codes.Slice(point * format.Words, format.Words);
            ReadOnlySpan<sbyte> coordinates = format.CoordinatesOf(code);
            Span<double> values = sample[point];
            double step = VectorCodes.StepOf(code);
            for (int j = 0; j < values.Length; j++)
            {
                values[j] = coordinates[j] * step;
            }
        }

        var random = new RowRandom(format.Seed, "cell centres");
        int[] starts = [.. Enumerable.Range(0, count).OrderBy(point => random.Bits(point)).Take(Math.Min(cells, (count + 2) / 3))];
        Matrix centers = new Lloyd(Rounds, 0)
            .Run(PointTable.InMemory(sample, null, Distance.Euclidean, format.Seed, workspace), sample.Take(starts)).Centers.Copy();
        for (int cell = 0; cell < centers.Count; cell++)
        {
            // Among centres of unequal length, the short ones would draw far more than their share of the vectors.
            GramSchmidt.Normalize(centers[cell]);
        }

        return Array.ConvertAll(centers.Take(CenterIndex.NearnessOrder(centers)).Values, value => (float)value);
    }

    /// <summary>The least overlap that reaches the recall; null if that would save nothing over comparing all pairs.</summary>
    /// <param name="cells">The centres. None of the probes was among their sample.</param>
    /// <param name="probes">Vectors drawn at random.</param>
    /// <param name="partners">Their true matches.</param>
    /// <param name="threshold">The least cosine of a match.</param>
    /// <param name="recall">The share of the pairs to find.</param>
    public static TunedCells? Tune(OverlappingCells cells, ProbeVector[] probes, Partners partners, double threshold, double recall)
    {
        cells = cells with { PerVector = Math.Min(MaxPerVector, (int)Math.Sqrt(cells.Count)) };
        var own = new VectorCodeList(cells.Codes, probes.Length);
        Array.ForEach(probes, probe => probe.Unit.CopyTo(own.Add()));
        long[][] codes = [.. own.Flush().ToArray().Chunk(cells.Codes.Words)];
        int[] made = OverlapsNeeded(cells, [.. MakePairs(cells.Codes, probes, threshold).Select(pair => (codes[pair.Probe], pair.Code))]);
        int[] real = OverlapsNeeded(
            cells, [.. codes.Zip(partners.OfProbes).Where(pair => pair.Second is not null)
                .Select(pair => (pair.First, pair.Second!.Code))]);
        for (int overlap = 1; overlap <= cells.PerVector && made.Length > 0; overlap++)
        {
            (int madeMissed, int realMissed) = (made.Count(needed => needed > overlap), real.Count(needed => needed > overlap));

            // The made pairs must pass by a standard error. The true ones may be few, so one miss more is put down to chance.
            if (madeMissed + Math.Sqrt(madeMissed) <= (1 - recall) * made.Length && realMissed - 1 <= (1 - recall) * real.Length)
            {
                double atThreshold = 1 - ((double)madeMissed / made.Length);
                return new TunedCells(
                    cells with { PerVector = overlap }, atThreshold, real.Length == 0 ? atThreshold
                        : 1 - ((double)realMissed / real.Length),
                    real.Length);
            }
        }

        return null;
    }

    /// <summary>
    /// The codes, with finer ones if a vector has on average a neighbour that only the projection's margin lets through. Fetching the
    /// vectors of such pairs would cost more than sending all in bytes.
    /// </summary>
    /// <param name="format">The codes.</param>
    /// <param name="sample">Those of a sample.</param>
    /// <param name="vectors">How many the job has.</param>
    /// <param name="threshold">The least cosine of a match.</param>
    [MethodImpl(Lanes.Hot)]
    public static VectorCodes Refine(VectorCodes format, ReadOnlySpan<long> sample, long vectors, double threshold)
    {
        var exact = VectorCodes.Exact(format.Dimension, threshold);
        int words = format.Words, count = (int)Math.Min(sample.Length / words, Math.Sqrt(2.0 * PairsPerVector * vectors));
        (int stride, long doubtful) = (sample.Length / words / count * words, 0);
        for (int later = 1; later < count && format.Width < format.Dimension; later++)
        {
            for (int earlier = 0; earlier < later; earlier++)
            {
                float score = format.ScoreOf(sample.Slice(later * stride, words), sample.Slice(earlier * stride, words));
                doubtful += score < format.Limit && score >= exact.Limit ? 1 : 0;
            }
        }

        return 2.0 * doubtful * vectors > (double)count * count ? format with { Finer = exact } : format;
    }

    /// <summary>Turns each probe towards others, as far as the threshold allows. A random direction would cross fewer borders.</summary>
    private static IEnumerable<(int Probe, long[] Code)> MakePairs(VectorCodes format, ProbeVector[] probes, double threshold)
    {
        var random = new RowRandom(format.Seed, "pairs at the threshold");
        var codes = new VectorCodeList(format, MadePairs);
        List<int> origins = [];
        double[][] units = Array.ConvertAll(probes, probe => Array.ConvertAll(probe.Unit, value => (double)value));
        double[] across = new double[format.Dimension];
        double sine = Math.Sqrt(1 - (threshold * threshold));
        for (int pair = 0; pair < MadePairs; pair++)
        {
            double[] origin = units[pair % units.Length];
            units[random.Below(pair, units.Length)].CopyTo(across, 0);
            VectorMath.AddScaled(across, origin, -VectorMath.Dot(across, origin));
            GramSchmidt.Normalize(across, squaredNoise: 1e-10);
            if (across.AsSpan().ContainsAnyExcept(0))
            {
                Span<float> turned = codes.Add();
                for (int j = 0; j < turned.Length; j++)
                {
                    turned[j] = (float)((threshold * origin[j]) + (sine * across[j]));
                }

                origins.Add(pair % units.Length);
            }
        }

        return origins.Zip(codes.Flush().ToArray().Chunk(format.Words));
    }

    /// <summary>For each pair, the least number of cells for a vector at which it is proposed.</summary>
    private static int[] OverlapsNeeded(OverlappingCells cells, (long[] First, long[] Second)[] pairs)
    {
        int most = cells.PerVector;
        ulong[] keys = new ulong[2 * pairs.Length * most];
        long[] codes = new long[2 * pairs.Length * cells.Codes.Words];
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            pairs[pair].First.CopyTo(codes, 2 * pair * cells.Codes.Words);
            pairs[pair].Second.CopyTo(codes, ((2 * pair) + 1) * cells.Codes.Words);
        }

        cells.KeysOf(codes, keys, CancellationToken.None);
        return [.. pairs.Select((pair, place) =>
            cells.Codes.ScoreOf(pair.First, pair.Second) < cells.Codes.Limit ? Needed(place) : int.MaxValue)];

        int Needed(int pair)
        {
            ReadOnlySpan<ulong> first = keys.AsSpan(2 * pair * most, most), second = keys.AsSpan(((2 * pair) + 1) * most, most);
            for (int overlap = 1; overlap <= most; overlap++)
            {
                if (first[..overlap].Contains(second[overlap - 1]) || second[..overlap].Contains(first[overlap - 1]))
                {
                    return overlap;
                }
            }

            return int.MaxValue;
        }
    }
}
