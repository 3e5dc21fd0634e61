using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// The few float32 coordinates in which an index compares points by their Euclidean distance: their leading principal components.
/// A row's last coordinate, which is 0 in a query, adds what those miss. That is half the square of what was dropped, as near rows
/// share the other half. For the dot product it is the term that makes the largest product the least distance (Bachrach et al.).
/// </summary>
/// <param name="frame">Centres and scales the points.</param>
/// <param name="axes">One after another; null to keep the points' own coordinates.</param>
/// <param name="reach">A length that few points pass in the frame.</param>
/// <param name="isForDot">Whether it ranks by the dot product.</param>
[Stored("ReducedSpace")]
internal sealed class ReducedSpace(
    [Stored("frame")] Float32Frame frame, [Stored("axes")] float[]? axes, [Stored("reach")] float reach,
    [Stored("isForDot")] bool isForDot)
{
    private const int MaxAxes = 256, MaxRotatedDimension = 3072, SampleRows = 4200, SampleValues = 1 << 22, FramePoints = 255;

    // Components suffice if the nearest 10 of a sample are nearly all among the nearest 17 by them.
    private const int TestQueries = 200, TestNeighbors = 10, TestShortlist = 17;
    private const double TestRecall = 0.985;

    // In the frame. Products of such values stay far inside float32.
    private const float MaxCoordinate = 1e4f, MaxTrainedLength = 8;

    [NonSerialized]
    private LinearMap? rotation;

    /// <summary>A multiple of 16.</summary>
    public int Dimension => Lanes.RoundUp(Kept + (HasRest ? 1 : 0), Lanes.Float32s);

    public int FullDimension => frame.Dimension;

    public float Reach => reach;

    private int Kept => axes is null ? frame.Dimension : axes.Length / frame.Dimension;

    private bool HasRest => isForDot || Kept < frame.Dimension;

    private int FrameStride => Lanes.RoundUp(frame.Dimension, Lanes.Float32s);

    public static int SampleSize(int dimension) => Math.Clamp(SampleValues / dimension, 2 * TestQueries, SampleRows);

    public static long BytesToTrain(Matrix sample) => (sample.Count * ((12L * sample.Dimension) + 2048))
        + (sample.Dimension > MaxRotatedDimension ? 0 : 12L * sample.Dimension * (sample.Dimension + (2 * MaxAxes)));

    public static ReducedSpace Train(Matrix sample, bool isForDot, long seed)
    {
        (PointSet points, int dimension) = (PointSet.Of(sample), sample.Dimension);
        var frame = Float32Frame.AroundMedians(points, FramePoints);
        var plain = new ReducedSpace(frame, null, 0, isForDot: false);
        (float[] centred, float longest) = (plain.Project(points, 0, points.Count, areQueries: false), 1);
        for (int point = 0; point < points.Count; point++)
        {
            // An outlier would otherwise own an axis.
            Span<float> values = centred.AsSpan(point * plain.Dimension, plain.Dimension);
            float length = MathF.Sqrt(Float32Math.SquaredLength(values));
            TensorPrimitives.Multiply(values, Math.Min(1, MaxTrainedLength / length), values);
            longest = Math.Max(longest, Math.Min(length, MaxTrainedLength));
        }

        float[]? all = dimension > (isForDot ? MaxAxes : MaxRotatedDimension) ? null
            : PrincipalAxes.Find(centred, plain.Dimension, dimension, Math.Min(dimension, MaxAxes), seed);
        var whole = new ReducedSpace(frame, dimension <= MaxAxes ? all : null, 2 * longest, isForDot);
        if (all is null || isForDot || sample.Count < 2 * TestQueries)
        {
            return whole;
        }

        NeighborLists truth = plain.TestNeighborsIn(sample, TestNeighbors);
        return ((int[])[16, 32, 48, 64, 96, 128, 192, MaxAxes]).TakeWhile(size => size < dimension)
            .Select(size => new ReducedSpace(frame, all[..((size - 1) * dimension)], 2 * longest, isForDot))
            .FirstOrDefault(space => ShareFound(space.TestNeighborsIn(sample, TestShortlist), truth) >= TestRecall, whole);
    }

    public long BytesToProject(int points) => 4L * points * (FrameStride + (2 * Dimension) + 32);

    /// <summary>Some consecutive points in this space.</summary>
    public float[] Project(PointSet points, int start, int count, bool areQueries)
    {
        const int Block = 32;
        (int stride, int dimension) = (FrameStride, Dimension);
        LinearMap? map = axes is null ? null : rotation ??= new LinearMap(axes, frame.Dimension);
        float[] reduced = new float[count * dimension], framed = new float[Math.Min(count, Block) * stride];
        float[] rotated = map is null ? framed : new float[Math.Min(count, Block) * map.Stride];
        for (int first = 0; first < count; first += Block)
        {
            Span<float> block = framed.AsSpan(0, Math.Min(Block, count - first) * stride);
            if (areQueries && isForDot)
            {
                TakeDirections(points, start + first, block);
            }
            else
            {
                frame.Convert(points, start + first, block.Length / stride, block, stride, 1);
            }

            Float32Math.Clamp(block, MaxCoordinate);
            map?.Apply(block, stride, rotated);
            Finish(block, rotated, map?.Stride ?? stride, reduced.AsSpan(first * dimension), HasRest && !areQueries);
        }

        return reduced;
    }

    public Matrix Project(Matrix points, bool areQueries)
    {
        var reduced = new Matrix(points.Count, Dimension);
        TensorPrimitives.ConvertChecked<float, double>(Project(PointSet.Of(points), 0, points.Count, areQueries), reduced.Values);
        return reduced;
    }

    private static double ShareFound(NeighborLists found, NeighborLists truth) => Enumerable.Range(0, truth.Count)
        .Average(query => truth[query].ToArray().IntersectBy(found[query].ToArray().Select(each => each.Row), each => each.Row).Count())
        / truth.K;

    private NeighborLists TestNeighborsIn(Matrix sample, int k)
    {
        // The sample is in the table's order, so the queries are taken from all over it.
        int step = sample.Count / TestQueries;
        ILookup<bool, int> isQuery = Enumerable.Range(0, sample.Count).ToLookup(point => point % step == 0);
        Matrix queries = Project(sample.Take([.. isQuery[true]]), areQueries: true);
        PointSet others = PointSet.Of(sample).Take([.. isQuery[false]]);
        float[] rows = Project(others, 0, others.Count, areQueries: false);
        return ExactSearch.Run(
            SearchMetric.Of(NeighborMetric.Euclidean), [new(PointSet.Of(rows, Dimension, null), row => row)], queries, k, default);
    }

    /// <summary>Moving the rows adds the same to all of a query's products, and its length only scales them.</summary>
    [MethodImpl(Lanes.Hot)]
    private void TakeDirections(PointSet queries, int start, Span<float> block)
    {
        for (int i = 0, stride = FrameStride; i < block.Length / stride; i++)
        {
            ReadOnlySpan<double> values = queries.Read(start + i);
            double length = Math.Sqrt(VectorMath.Dot(values, values)), factor = length > 1e-150 ? reach / length : 0;
            for (int j = 0; j < values.Length; j++)
            {
                block[(i * stride) + j] = (float)(values[j] * factor);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Finish(ReadOnlySpan<float> framed, ReadOnlySpan<float> rotated, int rotatedStride, Span<float> reduced, bool withRest)
    {
        (int stride, int dimension, int kept) = (FrameStride, Dimension, Kept);
        for (int i = 0; i < framed.Length / stride; i++)
        {
            Span<float> point = reduced.Slice(i * dimension, dimension);
            rotated.Slice(i * rotatedStride, kept).CopyTo(point);
            if (withRest)
            {
                float squared = Float32Math.SquaredLength(point);
                float rest = isForDot
                    ? (reach * reach) - squared
                    : (Float32Math.SquaredLength(framed.Slice(i * stride, stride)) - squared) / 2;
                point[kept] = MathF.Sqrt(Math.Max(0, rest));
            }
        }
    }
}
