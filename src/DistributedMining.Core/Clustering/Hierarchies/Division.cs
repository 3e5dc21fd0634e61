using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>Builds a tree from the top, by cutting each cluster in two.</summary>
internal abstract class Division(CancellationToken cancellation)
{
    protected CancellationToken Cancellation { get; } = cancellation;

    public List<Join> Build(int leaves)
    {
        List<Join> joins = [];
        var open = new Stack<(int[] Members, double Ceiling)>([([.. Enumerable.Range(0, leaves)], double.PositiveInfinity)]);
        while (open.TryPop(out (int[] Members, double Ceiling) cluster))
        {
            int[] members = cluster.Members;
            if (members.Length < 2)
            {
                continue;
            }

            Cancellation.ThrowIfCancellationRequested();
            (bool[] sides, double height) = Cut(members);

            // Equal points can be cut anywhere.
            bool isCut = sides.Contains(true) && sides.Contains(false);
            ILookup<bool, int> parts = members.Index().ToLookup(m => isCut ? sides[m.Index] : m.Index < members.Length / 2, m => m.Item);
            joins.Add(new Join(parts[false].First(), parts[true].First(), Math.Min(height, cluster.Ceiling)));
            open.Push(([.. parts[false]], joins[^1].Height));
            open.Push(([.. parts[true]], joins[^1].Height));
        }

        joins.Reverse();
        return [.. joins.OrderBy(join => join.Height)];
    }

    /// <summary>Each member's side, and the cluster's height.</summary>
    protected abstract (bool[] Sides, double Height) Cut(int[] members);
}

/// <summary>Cuts by 2-means. A cluster's height is the root of twice its squared error, which for two points is their distance.</summary>
internal sealed class TwoMeansDivision(Matrix points, double[] weights, CancellationToken cancellation) : Division(cancellation)
{
    private const int Tries = 4, MaxRounds = 30;

    protected override (bool[] Sides, double Height) Cut(int[] members)
    {
        bool[] best = new bool[members.Length];
        var means = new Matrix(2, points.Dimension);
        double whole = Average(members, best, means), least = whole;
        int farthest = members.MaxBy(point => VectorMath.SquaredDistance(points[point], means[0]));
        for (int attempt = 0; attempt < (members.Length > 3 ? Tries : 1) && whole > 0; attempt++)
        {
            int first = attempt == 0 ? farthest : members[(int)((long)attempt * members.Length / Tries)];
            int second = members.MaxBy(point => VectorMath.SquaredDistance(points[point], points[first]));
            (means, bool[] sides, double error) = (points.Take([first, second]), new bool[members.Length], whole);
            for (int round = 0; round < MaxRounds && Reassign(members, sides, means); round++)
            {
                Cancellation.ThrowIfCancellationRequested();
                error = Average(members, sides, means);
            }

            (best, least) = error < least ? (sides, error) : (best, least);
        }

        return (best, Math.Sqrt(2 * whole));
    }

    [MethodImpl(Lanes.Hot)]
    private bool Reassign(int[] members, bool[] sides, Matrix means)
    {
        bool moved = false;
        for (int i = 0; i < members.Length; i++)
        {
            bool side = VectorMath.SquaredDistance(points[members[i]], means[1]) < VectorMath.SquaredDistance(points[members[i]], means[0]);
            (moved, sides[i]) = (moved || side != sides[i], side);
        }

        return moved;
    }

    /// <summary>Finds both sides' means by Welford's method, and returns their squared error.</summary>
    [MethodImpl(Lanes.Hot)]
    private double Average(int[] members, bool[] sides, Matrix means)
    {
        Span<double> totals = [0, 0];
        double error = 0;
        Array.Clear(means.Values);
        for (int i = 0; i < members.Length; i++)
        {
            int side = sides[i] ? 1 : 0;
            Span<double> mean = means[side], point = points[members[i]];
            double before = totals[side];
            totals[side] += weights[members[i]];
            double share = weights[members[i]] / totals[side];
            error += before * share * VectorMath.SquaredDistance(point, mean);
            for (int j = 0; j < mean.Length; j++)
            {
                mean[j] += share * (point[j] - mean[j]);
            }
        }

        return error;
    }
}

/// <summary>
/// DIANA (Kaufman and Rousseeuw, 1990), which needs only distances: the most remote member splits off, and others follow.
/// </summary>
internal sealed class SplinterDivision(PairMatrix distances, double[] weights, CancellationToken cancellation) : Division(cancellation)
{
    [MethodImpl(Lanes.Hot)]
    protected override (bool[] Sides, double Height) Cut(int[] members)
    {
        double[] toRest = new double[members.Length], toSplinter = new double[members.Length];
        double diameter = 0, rest = 0, splinter = 0;
        for (int i = 0; i < members.Length; i++)
        {
            rest += weights[members[i]];
            for (int j = 0; j < i; j++)
            {
                double gap = distances[members[i], members[j]];
                toRest[i] += weights[members[j]] * gap;
                toRest[j] += weights[members[i]] * gap;
                diameter = double.MaxNative(diameter, gap);
            }
        }

        bool[] sides = new bool[members.Length];
        for (int left = members.Length; left > 1; left--)
        {
            (int mover, double most) = (-1, 0);
            for (int i = 0; i < members.Length; i++)
            {
                double pull = sides[i] ? 0 : (toRest[i] / (rest - weights[members[i]])) - (splinter > 0 ? toSplinter[i] / splinter : 0);
                (mover, most) = pull > most ? (i, pull) : (mover, most);
            }

            if (mover < 0)
            {
                break;
            }

            double weight = weights[members[mover]];
            (sides[mover], rest, splinter) = (true, rest - weight, splinter + weight);
            for (int i = 0; i < members.Length; i++)
            {
                double gap = i == mover ? 0 : weight * distances[members[i], members[mover]];
                (toRest[i], toSplinter[i]) = (toRest[i] - gap, toSplinter[i] + gap);
            }
        }

        return (sides, diameter);
    }
}
