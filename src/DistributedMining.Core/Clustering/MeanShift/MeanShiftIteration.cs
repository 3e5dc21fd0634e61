using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.MeanShift;

/// <summary>Where the seeds ended.</summary>
/// <param name="Modes">The densest first.</param>
/// <param name="Labels">Each seed's mode.</param>
/// <param name="Bandwidth">The median, if it varied.</param>
/// <param name="Iterations">Those of the slowest seed.</param>
/// <param name="Converged">Whether every seed came to rest.</param>
internal sealed record Basins(Matrix Modes, int[] Labels, double Bandwidth, int Iterations, bool Converged);

/// <summary>Moves seeds up the density. Seeds that meet in one cell of a fine grid are merged.</summary>
internal sealed class MeanShiftIteration
{
    // A seed has arrived when it moves less than this many bandwidths.
    private const double Arrival = 1e-3;

    // Seeds in one cell are within so many bandwidths. A coarse grid pays only when they are many.
    private const double FineCell = 1.0 / 256, CoarseCell = 1.0 / 3;
    private const int FewSeeds = 8192;

    // Steps can stall on a slope. A denser row within so many bandwidths, bound for a denser mode, shows that an end is no peak.
    private const double Ledge = 0.25;
    private readonly Matrix positions;
    private readonly double[] weights, densities;
    private readonly int[] leaders;
    private readonly double bandwidth;
    private readonly bool blurs;
    private int[] moving;

    // The seeds that took the first step, where they stood, and how dense it was there.
    private (int[] Seeds, Matrix Places, double[] Densities)? outset;

    /// <summary>Starts at the seeds.</summary>
    /// <param name="seeds">With their weights.</param>
    /// <param name="bandwidth">The scale of the grid and of arrival.</param>
    /// <param name="blurs">Whether the seeds are also what pulls, so that none may rest until all do.</param>
    public MeanShiftIteration(PointSample seeds, double bandwidth, bool blurs = false)
    {
        (positions, weights, densities) = (seeds.Points.Copy(), [.. seeds.Weights], new double[seeds.Count]);
        (this.bandwidth, this.blurs, leaders) = (bandwidth, blurs, [.. Enumerable.Range(0, seeds.Count)]);
        moving = Meet([.. leaders]);
    }

    public int Iterations { get; private set; }

    public bool HasArrived => moving.Length == 0;

    public double ShareArrived => 1 - ((double)moving.Length / leaders.Length);

    public Matrix MovingPositions() => positions.Take(moving);

    public double MovingWeight(int index) => weights[moving[index]];

    /// <summary>Takes one step, by the sums of <see cref="Neighborhoods.Pull"/> for the moving seeds.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Step(double[] pulls)
    {
        int dimension = positions.Dimension;
        List<int> still = [];
        if (Iterations == 0 && !blurs)
        {
            outset = (moving, MovingPositions(), [.. Enumerable.Range(1, moving.Length).Select(i => pulls[(i * (dimension + 1)) - 1])]);
        }

        for (int i = 0; i < moving.Length; i++)
        {
            ReadOnlySpan<double> offsets = pulls.AsSpan(i * (dimension + 1), dimension);
            double density = pulls[(i * (dimension + 1)) + dimension], squared = 0;
            densities[moving[i]] = density;
            Span<double> position = positions[moving[i]];
            for (int j = 0; j < dimension && density > 0; j++)
            {
                position[j] += offsets[j] / density;
                squared += offsets[j] / density * (offsets[j] / density);
            }

            if (squared > Arrival * Arrival * bandwidth * bandwidth)
            {
                still.Add(moving[i]);
            }
        }

        Iterations++;
        moving = Meet(blurs && still.Count > 0 ? moving : [.. still]);
    }

    /// <summary>Merges the seeds' ends into modes: the densest takes all those within its radius, and so on.</summary>
    public Basins Finish(double reported, Func<Matrix, int, double> radius, CancellationToken cancellation)
    {
        int[] ends =
            [.. Enumerable.Range(0, leaders.Length).Where(seed => leaders[seed] == seed).OrderByDescending(seed => densities[seed])];
        Matrix places = positions.Take(ends);
        var tree = new KdTree(places);
        int[] labels = [.. Enumerable.Repeat(-1, leaders.Length)];
        List<int> modes = [], near = [];
        for (int end = 0; end < ends.Length; end++)
        {
            if (labels[ends[end]] < 0)
            {
                cancellation.ThrowIfCancellationRequested();
                near.Clear();
                tree.Within(places[end], Math.Pow(radius(places, end), 2), near);
                near.ForEach(other => labels[ends[other]] = labels[ends[other]] < 0 ? modes.Count : labels[ends[other]]);
                modes.Add(end);
            }
        }

        // A leader always comes before its followers.
        for (int seed = 0; seed < labels.Length; seed++)
        {
            labels[seed] = labels[leaders[seed]];
        }

        // A mode that gives way does so to a denser one, which has its number already.
        KdTree? starts = outset is { } first ? new KdTree(first.Places) : null;
        int[] numbers = new int[modes.Count];
        List<int> peaks = [];
        for (int mode = 0; mode < modes.Count; mode++)
        {
            cancellation.ThrowIfCancellationRequested();
            near.Clear();
            starts?.Within(places[modes[mode]], Math.Pow(Ledge * radius(places, modes[mode]), 2), near);
            int uphill = near.Where(start => outset!.Value.Densities[start] > densities[ends[modes[mode]]])
                .Select(start => labels[outset!.Value.Seeds[start]]).Append(mode).Min();
            numbers[mode] = uphill < mode ? numbers[uphill] : peaks.Count;
            peaks.AddRange(uphill < mode ? [] : [modes[mode]]);
        }

        return new Basins(places.Take([.. peaks]), Array.ConvertAll(labels, mode => numbers[mode]), reported, Iterations, HasArrived);
    }

    [MethodImpl(Lanes.Hot)]
    private int[] Meet(int[] seeds)
    {
        double width = bandwidth * (leaders.Length > FewSeeds && seeds.Length > FewSeeds / 16 ? CoarseCell : FineCell);
        double cellsPerUnit = Math.Sqrt(positions.Dimension) / width;
        var firsts = new Dictionary<ulong, int>(seeds.Length);
        List<int> kept = new(seeds.Length);
        foreach (int seed in seeds)
        {
            Span<double> position = positions[seed];
            ulong cell = 0;
            foreach (double value in position)
            {
                cell = RowRandom.Mix(cell + BitConverter.DoubleToUInt64Bits(Math.Floor(value * cellsPerUnit) + 0.5));
            }

            if (firsts.TryAdd(cell, seed) || VectorMath.SquaredDistance(position, positions[firsts[cell]]) > width * width)
            {
                kept.Add(seed);
                continue;
            }

            int leader = firsts[cell];
            leaders[seed] = leader;
            weights[leader] += weights[seed];
            Span<double> joint = positions[leader];
            for (int j = 0; j < joint.Length; j++)
            {
                joint[j] += (position[j] - joint[j]) * (weights[seed] / weights[leader]);
            }
        }

        return [.. kept];
    }
}
