namespace DistributedMining.Core.Reports;

/// <summary>A subtree that a picture draws as one leaf.</summary>
internal sealed record Branch(int Node, int[] Leaves);

internal static class TreeTop
{
    public const int MaxBranches = 100;

    /// <summary>What is left when the last merges are undone, in the order of the tree's leaves.</summary>
    public static Branch[] Of(Dendrogram tree)
    {
        int leaves = tree.LeafCount, firstUndone = (2 * leaves) - Math.Min(leaves, MaxBranches), start = 0;
        int[] order = tree.LeafOrder();
        List<Branch> branches = [];
        for (var open = new Stack<int>([(2 * leaves) - 2]); open.TryPop(out int node);)
        {
            if (node >= firstUndone)
            {
                open.Push(tree.Merges[node - leaves].Right);
                open.Push(tree.Merges[node - leaves].Left);
                continue;
            }

            int size = node < leaves ? 1 : tree.Merges[node - leaves].Size;
            branches.Add(new Branch(node, order[start..(start + size)]));
            start += size;
        }

        return [.. branches];
    }
}
