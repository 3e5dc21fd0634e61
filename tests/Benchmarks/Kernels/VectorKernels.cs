using BenchmarkDotNet.Attributes;
using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Benchmarks;

/// <summary>Nanoseconds for each point on one thread, at each vector width. A width that the processor lacks is emulated.</summary>
public class VectorKernels
{
    private const int Count = 16_384, TreeLeaves = 4096;

    private readonly PointSet narrow = Float32s(8), middling = Float32s(64), wide = Float32s(128);
    private readonly CenterIndex few = new(Draw(16, 8), Distance.Euclidean), many = new(Draw(256, 64), Distance.Euclidean);
    private readonly Matrix queries = Draw(256, 128), leaves = Draw(TreeLeaves, 16);
    private readonly PointTable table = PointTable.InMemory(Draw(Count, 16), null, Distance.Euclidean, 1, null);
    private readonly Mixture mixture = new(
        MixtureFamily.Gaussian,
        [.. Enumerable.Repeat(1.0 / 16, 16)],
        Draw(16, 16),
        new Covariances(CovarianceForm.Full, 16, [.. Enumerable.Range(0, 16 * 256).Select(cell => cell % 256 % 17 == 0 ? 1.0 : 0)]));

    [Params(256, 512)]
    public int Bits { get; set; }

    [Benchmark(OperationsPerInvoke = Count)]
    public object NearestOf16In8Dimensions() => Lanes.AtWidth(Bits, () => few.Nearest(narrow));

    [Benchmark(OperationsPerInvoke = Count)]
    public object NearestOf256In64Dimensions() => Lanes.AtWidth(Bits, () => many.Nearest(middling));

    [Benchmark(OperationsPerInvoke = Count)]
    public object NeighborsOf256QueriesIn128Dimensions() => Lanes.AtWidth(
        Bits,
        () => ExactSearch.Run(SearchMetric.Of(NeighborMetric.Euclidean), [new SearchedPoints(wide, point => point)], queries, 10, default));

    [Benchmark(OperationsPerInvoke = Count)]
    public object MixtureRoundOf16In16Dimensions() =>
        Lanes.AtWidth(Bits, () => table.ReduceAsync(new StatisticsPass(mixture, true)).Result);

    [Benchmark(OperationsPerInvoke = TreeLeaves)]
    public object WardTreeOf4096In16Dimensions() =>
        Lanes.AtWidth(
            Bits, () => ReciprocalRounds.Ward(leaves.Copy(), [.. Enumerable.Repeat(1.0, TreeLeaves)], Core.PartRunners.InTurn, default));

    private static Matrix Draw(int count, int dimension)
    {
        var random = new Random(count + dimension);
        return new Matrix(dimension, [.. Enumerable.Range(0, count * dimension).Select(_ => (double)random.NextSingle())]);
    }

    private static PointSet Float32s(int dimension) =>
        PointSet.Of(Array.ConvertAll(Draw(Count, dimension).Values, value => (float)value), dimension, null);
}
