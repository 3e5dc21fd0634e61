using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>
/// UMAP's stochastic gradient descent. In each epoch every point moves among the others' places at the end of the last, so the points
/// may be shared among threads in any way.
/// </summary>
internal sealed class UmapLayout
{
    // Points at the distance d are linked with the chance 1 / (1 + A·d^2B). These fit UMAP's usual least distance, 0.1.
    private const float A = 1.577f, B = 0.895f;

    private const float MaxGradient = 4, StartRadius = 5, MinSquare = 1e-12f;
    private const int Width = 8, NegativesPerLink = 5, SmallGraph = 10_000;

    private readonly FuzzyGraph graph;
    private readonly int dimension;
    private readonly RowRandom random;
    // The points in a random order that wraps round, and their frozen places in that order, a coordinate after another. Any run of it
    // is a random sample, which one load fetches.
    private readonly int[] shuffled;
    private readonly float[] shuffledPlaces;
    private float[] frozen, moved;
    private int epoch;

    /// <param name="graph">The links.</param>
    /// <param name="start">Places of any scale, such as principal components.</param>
    /// <param name="seed">Draws the points that repel.</param>
    public UmapLayout(FuzzyGraph graph, Matrix start, long seed)
    {
        (this.graph, dimension, random) = (graph, start.Dimension, new RowRandom(seed, "umap"));
        (frozen, moved) = (new float[start.Values.Length], new float[start.Values.Length]);
        int[] order = [.. Enumerable.Range(0, start.Count).OrderBy(point => random.Bits(~point))];
        shuffled = [.. Enumerable.Range(0, start.Count + Width).Select(at => order[at % order.Length])];
        shuffledPlaces = new float[shuffled.Length * dimension];
        for (int j = 0; j < dimension; j++)
        {
            double[] sizes = [.. Enumerable.Range(0, start.Count).Select(point => Math.Abs(start[point][j])).Order()];
            double radius = sizes[(int)(0.98 * sizes.Length)];
            for (int at = j; at < frozen.Length; at += dimension)
            {
                // The noise parts equal points, and fills an axis that has no variance.
                double place = radius > 0 ? Math.Clamp(start.Values[at] / radius, -2, 2) : 0;
                frozen[at] = (float)((StartRadius * place) + ((random.Uniform(at) - 0.5) / 100));
            }
        }

        Shuffle();
    }

    public int Epochs => graph.Count <= SmallGraph ? 500 : 120;

    /// <summary>From 0 to 1.</summary>
    public double Progress => (double)epoch / Epochs;

    public Matrix Places => new(dimension, Array.ConvertAll(frozen, value => (double)value));

    public static long BytesFor(long points, int k, int dimensions) => points * ((40L * k) + (32L * dimensions));

    /// <summary>Lays a few points at hand out, on this thread.</summary>
    public static Matrix Of(Matrix points, int neighbors, int dimensions)
    {
        int k = Math.Min(neighbors, points.Count) - 1;
        NeighborLists lists =
            ExactSearch.Run(SearchMetric.Of(NeighborMetric.Euclidean), [SearchedPoints.Of(points)], points, k + 1, default)
            .Without([.. Enumerable.Range(0, points.Count).Select(point => (long)point)]);
        (float[] weights, Pca pca) = (new float[points.Count * k], Pca.Approximate(points, dimensions, rounds: 4));
        var start = new Matrix(points.Count, dimensions);
        for (int point = 0; point < points.Count; point++)
        {
            FuzzyGraph.Memberships(lists[point], weights.AsSpan(point * k, k));
            Pca.Project(pca.Mean, pca.Axes, points[point].ToArray(), start[point]);
        }

        var layout = new UmapLayout(FuzzyGraph.Symmetrize(k, Array.ConvertAll(lists.Rows(), row => (int)row), weights), start, seed: 0);
        do
        {
            layout.Move(0, points.Count);
        }
        while (layout.EndEpoch());
        return layout.Places;
    }

    /// <summary>Call it once every point has moved. It says whether another epoch follows.</summary>
    public bool EndEpoch()
    {
        (frozen, moved) = (moved, frozen);
        Shuffle();
        return ++epoch < Epochs;
    }

    /// <summary>Moves some points in this epoch.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Move(int start, int end)
    {
        (float rate, RowRandom draws) = (1 - (float)Progress, random.Fork(epoch));
        Span<Vector256<float>> gaps = new Vector256<float>[dimension], pushes = new Vector256<float>[dimension];
        int[] due = [];
        for (int point = start; point < end; point++)
        {
            Span<float> place = moved.AsSpan(point * dimension, dimension);
            frozen.AsSpan(point * dimension, dimension).CopyTo(place);
            Span<int> links = DueLinks(point, ref due);
            for (int done = 0; done < links.Length; done += Width)
            {
                Attract(place, links.Slice(done, Math.Min(Width, links.Length - done)), gaps, rate);
            }
            // Last, as the damped pull would undo it.
            Repel(place, NegativesPerLink * links.Length, draws.Bits(point), gaps, pushes, rate);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static Vector256<float> First(int lanes) => Vector256.LessThan(Vector256<int>.Indices, Vector256.Create(lanes)).AsSingle();

    /// <summary>x^B to within a percent, in operations that round alike on every processor.</summary>
    [MethodImpl(Lanes.Inline)]
    private static Vector256<float> Power(Vector256<float> x)
    {
        const float Unit = 1 << 23, Bow = 0.344f;
        Vector256<float> log = Vector256.ConvertToSingle(x.AsInt32()) * (1 / Unit), part = log - Vector256.Floor(log);
        log = ((log + (part * (Vector256<float>.One - part) * Bow) - Vector256.Create(127f)) * B) + Vector256.Create(127f);
        part = log - Vector256.Floor(log);
        return Vector256.ConvertToInt32Native((log - (part * (Vector256<float>.One - part) * Bow)) * Unit).AsSingle();
    }

    /// <summary>A link of the weight w acts in that share of the epochs.</summary>
    [MethodImpl(Lanes.Inline)]
    private Span<int> DueLinks(int point, ref int[] buffer)
    {
        (int first, int end, int count) = (graph.Starts[point], graph.Starts[point + 1], 0);
        int[] due = Buffers.Fit(ref buffer, end - first);
        for (int link = first; link < end; link++)
        {
            float weight = graph.Weights[link];
            due[count] = graph.Others[link];
            count += float.ConvertToIntegerNative<int>((epoch + 1) * weight) > float.ConvertToIntegerNative<int>(epoch * weight) ? 1 : 0;
        }

        return due.AsSpan(0, count);
    }

    /// <summary>Writes the gaps from some points, the last of which fills the other lanes, and gives their squared lengths.</summary>
    [MethodImpl(Lanes.Inline)]
    private Vector256<float> Gather(ReadOnlySpan<float> place, ReadOnlySpan<int> others, Span<Vector256<float>> gaps)
    {
        (int last, int step, Vector256<float> squares) = (others.Length - 1, dimension, Vector256.Create(MinSquare));
        int a = others[0] * step, b = others[Math.Min(1, last)] * step, c = others[Math.Min(2, last)] * step;
        int d = others[Math.Min(3, last)] * step, e = others[Math.Min(4, last)] * step, f = others[Math.Min(5, last)] * step;
        int g = others[Math.Min(6, last)] * step, h = others[last] * step;
        for (int j = 0; j < place.Length; j++)
        {
            ReadOnlySpan<float> all = frozen.AsSpan(j);
            gaps[j] = Vector256.Create(place[j]) - Vector256.Create(all[a], all[b], all[c], all[d], all[e], all[f], all[g], all[h]);
            squares += gaps[j] * gaps[j];
        }

        return squares;
    }

    [MethodImpl(Lanes.Hot)]
    private void Shuffle()
    {
        for (int j = 0, next = 0; j < dimension; j++)
        {
            foreach (int point in shuffled)
            {
                shuffledPlaces[next++] = frozen[(point * dimension) + j];
            }
        }
    }

    /// <summary>Moves a point away from so many others, which are drawn at random.</summary>
    [MethodImpl(Lanes.Inline)]
    private void Repel(Span<float> place, int count, ulong state, Span<Vector256<float>> gaps, Span<Vector256<float>> pushes, float rate)
    {
        (Vector256<float> most, ulong points) = (Vector256.Create(MaxGradient), (ulong)graph.Count);
        for (; count > 0; count -= Width)
        {
            state = (state * 0x5851F42D4C957F2D) + 0x14057B7EF767814F;
            (int first, Vector256<float> squares) = ((int)(((state >> 32) * points) >> 32), Vector256.Create(MinSquare));
            for (int j = 0; j < place.Length; j++)
            {
                gaps[j] = Vector256.Create(place[j]) - Vector256.Create(shuffledPlaces, first + (j * shuffled.Length));
                squares += gaps[j] * gaps[j];
            }

            Vector256<float> force =
                Vector256.Create(2 * B) / ((squares + Vector256.Create(0.001f)) * ((Power(squares) * A) + Vector256<float>.One)) & First(
                    count);
            for (int j = 0; j < place.Length; j++)
            {
                pushes[j] += Vector256.MinNative(Vector256.MaxNative(force * gaps[j], -most), most);
            }
        }

        for (int j = 0; j < place.Length; j++)
        {
            (place[j], pushes[j]) = (place[j] + (rate * Float32Math.Sum(pushes[j])), default);
        }
    }

    /// <summary>
    /// A link pulls twice, once for each of its directions. The step is damped so that it stops short of the neighbours' centre.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    private void Attract(Span<float> place, ReadOnlySpan<int> others, Span<Vector256<float>> gaps, float rate)
    {
        Vector256<float> squares = Gather(place, others, gaps), power = Power(squares) * A;
        Vector256<float> force = power * (4 * B * rate) / (squares * (power + Vector256<float>.One))
            & First(others.Length);
        float damping = Math.Max(1, Float32Math.Sum(force));
        for (int j = 0; j < place.Length; j++)
        {
            place[j] -= Float32Math.Sum(force * gaps[j]) / damping;
        }
    }
}
