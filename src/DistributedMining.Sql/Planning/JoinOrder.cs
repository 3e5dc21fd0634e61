namespace DistributedMining.Sql.Planning;

/// <summary>A table, by its number, or a join of two trees.</summary>
/// <param name="Tables">All its tables.</param>
/// <param name="Rows">Its expected rows.</param>
/// <param name="Cost">Its joins without keys, which count first, and the rows that all its joins handle.</param>
/// <param name="Sides">The larger and the smaller side; none for a table.</param>
internal sealed record JoinTree(int[] Tables, double Rows, (int CrossJoins, double Rows) Cost = default, JoinTree[]? Sides = null);

/// <summary>
/// A condition over some tables, the share of their rows' combinations that pass it, and whether it gives a join its keys.
/// </summary>
internal sealed record JoinEdge(int[] Tables, double Share, bool IsKey);

/// <summary>Orders inner joins: greedily while there are many tables, and the last few by dynamic programming over their subsets.</summary>
internal static class JoinOrder
{
    private const int MaxExhaustive = 8;

    // A row of the smaller side is copied and indexed, and one of the larger is only looked up.
    private const double BuildCost = 2, ProbeCost = 0.3;

    public static JoinTree Cheapest(List<JoinTree> trees, JoinEdge[] edges)
    {
        while (trees.Count > MaxExhaustive)
        {
            JoinTree next = Pairs(trees, edges).MinBy(
                joined => (joined.Cost.CrossJoins - joined.Sides!.Sum(side => side.Cost.CrossJoins), joined.Rows))!;
            trees = [.. trees.Where(tree => !next.Sides!.Contains(tree, ReferenceEqualityComparer.Instance)), next];
        }

        int[] owners = Owners(trees);
        (int Mask, JoinEdge Edge)[] links =
            [.. edges.Select(edge => (edge.Tables.Aggregate(0, (mask, table) => mask | (1 << owners[table])), edge))];
        var best = new JoinTree[1 << trees.Count];
        for (int set = 1; set < best.Length; set++)
        {
            best[set] = int.IsPow2(set) ? trees[int.Log2(set)] : CheapestSplit(set, best, links);
        }

        return best[^1];
    }

    /// <summary>One table looks all the others up, each as soon as a key connects it.</summary>
    public static JoinTree LookUpsFrom(JoinTree first, List<JoinTree> others, JoinEdge[] edges)
    {
        while (others.Count > 0)
        {
            JoinTree next = others.Find(other => edges.Any(edge =>
                edge.IsKey && edge.Tables.Contains(other.Tables[0]) && edge.Tables.Any(first.Tables.Contains))) ?? others[0];
            others.Remove(next);
            first = new JoinTree([.. first.Tables, .. next.Tables], first.Rows, Sides: [first, next]);
        }

        return first;
    }

    private static int[] Owners(List<JoinTree> trees) =>
        [.. trees.SelectMany((tree, owner) => tree.Tables.Select(table => (table, owner))).Order().Select(pair => pair.owner)];

    /// <summary>The joins of two trees that a condition connects, and of the two smallest.</summary>
    private static IEnumerable<JoinTree> Pairs(List<JoinTree> trees, JoinEdge[] edges)
    {
        int[] owners = Owners(trees);
        JoinTree[] smallest = [.. trees.OrderBy(tree => tree.Rows).Take(2)];
        return edges.Select(edge => (Edge: edge, Owners: edge.Tables.Select(table => owners[table]).Distinct().Order().ToArray()))
            .Where(link => link.Owners.Length == 2).GroupBy(link => (link.Owners[0], link.Owners[1]), link => link.Edge)
            .Select(pair => Join(trees[pair.Key.Item1], trees[pair.Key.Item2], pair.Aggregate(1.0, (share, edge) => share * edge.Share),
                pair.Any(edge => edge.IsKey)))
            .Append(Join(smallest[0], smallest[1], 1, hasKeys: false));
    }

    private static JoinTree CheapestSplit(int set, JoinTree[] best, (int Mask, JoinEdge Edge)[] links)
    {
        (int part, (int, double) least, double passing, bool keyed) = (0, (int.MaxValue, 0), 1, false);
        for (int left = (set - 1) & set; left > (set ^ left); left = (left - 1) & set)
        {
            (double share, bool hasKeys) = (1, false);
            foreach ((int mask, JoinEdge edge) in links)
            {
                bool connects = (mask & set) == mask && (mask & left) != 0 && (mask & ~left) != 0;
                (share, hasKeys) = connects ? (share * edge.Share, hasKeys || edge.IsKey) : (share, hasKeys);
            }

            if (CostOf(best[left], best[set ^ left], share, hasKeys) is var cost && cost.CompareTo(least) < 0)
            {
                (part, least, passing, keyed) = (left, cost, share, hasKeys);
            }
        }

        return Join(best[set ^ part], best[part], passing, keyed);
    }

    private static (int, double) CostOf(JoinTree a, JoinTree b, double share, bool hasKeys) => (
        a.Cost.CrossJoins + b.Cost.CrossJoins + (hasKeys ? 0 : 1),
        a.Cost.Rows + b.Cost.Rows + (a.Rows * b.Rows * (hasKeys ? share : 1))
        + (BuildCost * Math.Min(a.Rows, b.Rows)) + (ProbeCost * Math.Max(a.Rows, b.Rows)));

    private static JoinTree Join(JoinTree a, JoinTree b, double share, bool hasKeys) =>
        new([.. a.Tables, .. b.Tables], Math.Max(1, a.Rows * b.Rows * share), CostOf(a, b, share, hasKeys),
            a.Rows >= b.Rows ? [a, b] : [b, a]);
}
