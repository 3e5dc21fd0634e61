using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// Weighs rows for sampling. A row's weight is the largest of: 1; what gives each value of a stratum an equal share of the sample;
/// the same in proportion to the size of a skewed measure; and what its distance from a measure's centre, or the rarity of that, asks.
/// </summary>
internal sealed class Importance(Schema schema, SynopsisDesign design, TableTally tally)
{
    // Rows at least as far out as a given one get this fraction of a uniform sample's size, however few they are.
    private const double TailShare = 1.0 / 16;

    [NonSerialized]
    private Tables? tables;

    private Tables Built => LazyInitializer.EnsureInitialized(ref tables, () => new Tables(
        [.. tally.Strata.Skip(1).Where(stratum => !stratum.IsRollUp).Select(WeighStratum)], [.. tally.Distances.Select(WeighDistances)]));

    /// <summary>Counts the weights of every so-manyth block.</summary>
    public WeightCounts Count(Frame frame, int stride)
    {
        long[] counts = new long[SampleScale.WeightCodes];
        foreach ((Rows rows, double[] weights) in Weigh(frame, stride))
        {
            foreach (double weight in weights.AsSpan(0, rows.Count))
            {
                counts[SampleScale.CodeOf(weight)]++;
            }
        }

        return new WeightCounts(counts);
    }

    /// <summary>The rows in the sample at a level: the design's columns, then each row's weight code and its own level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Batch Draw(Frame frame, long firstRow, long seed, int damping, int level, int[] columns)
    {
        var random = new RowRandom(seed, "synopsis");
        double threshold = SampleScale.ThresholdOf(level);
        List<int> drawn = [];
        IntegerBuilder codes = new(), levels = new();
        foreach ((Rows rows, double[] weights) in Weigh(frame, stride: 1))
        {
            SampleScale.Damp(weights, damping);
            for (int i = 0; i < rows.Count; i++)
            {
                double key = random.Uniform(firstRow + rows.Start + i) / weights[i];
                if (key < threshold)
                {
                    drawn.Add(rows.Start + i);
                    codes.Append(SampleScale.CodeOf(weights[i]));
                    levels.Append(SampleScale.LevelOf(key));
                }
            }
        }

        Batch taken = frame.Materialize([.. columns.Select(column => Expr.Column(column, schema[column]))], [.. drawn]);
        Field whole = new("", DataType.Integer);
        return new Batch(new Schema([.. taken.Schema.Fields, whole, whole]), [.. taken.Columns, codes.Build(), levels.Build()],
            drawn.Count);
    }

    /// <summary>Raises each weight to that of its row's group, times the row's size if there are sizes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Raise(Span<double> weights, ReadOnlySpan<int> groups, double[] byGroup, ReadOnlySpan<double> sizes = default)
    {
        // A product that is not a number compares false, and leaves the weight alone on every processor.
        Span<Vector256<double>> fours = MemoryMarshal.Cast<double, Vector256<double>>(weights);
        ReadOnlySpan<Vector256<double>> fourSizes = MemoryMarshal.Cast<double, Vector256<double>>(sizes);
        for (int i = 0; i < fours.Length; i++)
        {
            ReadOnlySpan<int> four = groups.Slice(4 * i, 4);
            Vector256<double> weight = Vector256.Create(byGroup[four[0]], byGroup[four[1]], byGroup[four[2]], byGroup[four[3]]);
            weight = sizes.IsEmpty ? weight : weight * Vector256.Abs(fourSizes[i]);
            fours[i] = Vector256.ConditionalSelect(Vector256.GreaterThan(weight, fours[i]), weight, fours[i]);
        }

        for (int i = 4 * fours.Length; i < weights.Length; i++)
        {
            double weight = sizes.IsEmpty ? byGroup[groups[i]] : byGroup[groups[i]] * Math.Abs(sizes[i]);
            weights[i] = weight > weights[i] ? weight : weights[i];
        }
    }

    private IEnumerable<(Rows Rows, double[] Weights)> Weigh(Frame frame, int stride)
    {
        Grouper[] groupers = [.. Built.Strata.Select(stratum => new Grouper(frame, stratum.Keys, stratum.Table, add: false))];
        Expr[] measures = [.. design.Measures.Select(measure => SynopsisDesign.AsDouble(measure.Column, schema))];
        double[] weights = new double[Rows.BlockLength];
        foreach (Rows rows in Rows.Blocks(frame.RowCount).Where((_, block) => block % stride == 0))
        {
            frame.Release();
            WeighBlock(rows, weights.AsSpan(0, rows.Count), groupers, frame.Evaluate(measures, rows));
            yield return (rows, weights);
        }
    }

    private void WeighBlock(Rows rows, Span<double> weights, Grouper[] groupers, Values[] measures)
    {
        Span<int> orders = stackalloc int[weights.Length];
        weights.Fill(1);
        for (int measure = 0; measure < measures.Length; measure++)
        {
            DistanceCounts.OrdersOf(measures[measure], design.Measures[measure].Center, orders);
            Raise(weights, orders, Built.ByDistance[measure]);
        }

        foreach ((Grouper grouper, StratumWeights stratum) in groupers.Zip(Built.Strata))
        {
            ReadOnlySpan<int> groups = grouper.Number(rows);
            Raise(weights, groups, stratum.ByRarity);
            foreach ((int measure, double[] perUnit) in stratum.BySize)
            {
                Raise(weights, groups, perUnit, measures[measure].Doubles);
            }
        }
    }

    private StratumWeights WeighStratum(Stratum stratum)
    {
        double share = (double)tally.RowCount / stratum.ValueCount;
        Aggregator layout = TableTally.Start(stratum, schema, design);
        return new StratumWeights(
            stratum.Keys(schema),
            KeyTable.Of(stratum.State!, stratum.Columns.Length).Table,
            [.. Enumerable.Range(0, stratum.ValueCount).Select(value => share / stratum.RowCounts[value])],
            [.. design.Measures.Index().Where(measure => measure.Item.IsSkewed).Select(measure =>
            {
                int sums = new Aggregator([], [SynopsisDesign.SumOfSizes(measure.Item, schema)]).FindStateIn(layout)![^1];
                return (measure.Index, Array.ConvertAll(((DoubleColumn)stratum.State!.Columns[sums]).Values.ToArray(), sum => share / sum));
            })]);
    }

    private double[] WeighDistances(DistanceCounts distances)
    {
        // Relative to the farthest finite order, so that nothing overflows.
        int finite = Math.Min(distances.Counts.Length, DistanceCounts.Orders - 1 - distances.First);
        int farthest = distances.Counts.AsSpan(0, finite).LastIndexOfAnyExcept(0);
        double mean = Enumerable.Range(0, finite).Sum(i => Math.ScaleB(distances.Counts[i], i - farthest)) / tally.RowCount;
        double[] weights = new double[DistanceCounts.Orders];
        long beyond = 0;
        for (int i = distances.Counts.Length - 1; i >= 0; i--)
        {
            beyond += distances.Counts[i];

            // A measure whose farthest value is near its usual distance is served as well by any rows.
            double bySize = i <= farthest && mean < 1.0 / 8 ? Math.ScaleB(1, i - farthest) / mean : 0;
            weights[distances.First + i] = Math.Max(bySize, TailShare * tally.RowCount / beyond);
        }

        return weights;
    }

    private sealed record StratumWeights(Expr[] Keys, KeyTable Table, double[] ByRarity, (int Measure, double[] PerUnit)[] BySize);

    private sealed record Tables(StratumWeights[] Strata, double[][] ByDistance);
}
