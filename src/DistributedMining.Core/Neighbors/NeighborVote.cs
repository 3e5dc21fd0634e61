namespace DistributedMining.Core.Neighbors;

/// <summary>Turns a query's neighbours, nearest first, and their classes or targets into a prediction. For one thread.</summary>
internal sealed class NeighborVote(Vote vote, int classes)
{
    private readonly double[] totals = new double[classes];

    public double Mean(ReadOnlySpan<Neighbor> neighbors, ReadOnlySpan<double> targets)
    {
        double sum = 0, total = 0;
        for (int i = 0; i < neighbors.Length; i++)
        {
            double weight = Weight(neighbors[i].Distance, neighbors[0].Distance);
            (sum, total) = (sum + (weight * targets[i]), total + weight);
        }

        return sum / total;
    }

    /// <summary>The class with the most weight, the lowest of equals, and its share.</summary>
    /// <param name="neighbors">At least one.</param>
    /// <param name="labels">Their classes' numbers.</param>
    /// <param name="shares">Empty, or zeros that receive each class's share.</param>
    public (int Class, double Share) Elect(ReadOnlySpan<Neighbor> neighbors, ReadOnlySpan<double> labels, Span<double> shares)
    {
        double total = 0;
        for (int i = 0; i < neighbors.Length; i++)
        {
            double weight = Weight(neighbors[i].Distance, neighbors[0].Distance);
            totals[(int)labels[i]] += weight;
            total += weight;
        }

        (int best, double most) = (0, 0);
        foreach (double label in labels[..neighbors.Length])
        {
            (int candidate, double weight) = ((int)label, totals[(int)label]);
            (best, most) = weight > most || (weight == most && candidate < best) ? (candidate, weight) : (best, most);
            if (!shares.IsEmpty)
            {
                shares[candidate] += weight / total;
            }

            totals[candidate] = 0;
        }

        return (best, most / total);
    }

    /// <summary>Relative to the nearest neighbour's, so that it can't overflow.</summary>
    private double Weight(double distance, double nearest)
    {
        double ratio = vote == Vote.Uniform || distance == nearest ? 1 : nearest / distance;
        return vote == Vote.Shepard ? ratio * ratio : ratio;
    }
}
