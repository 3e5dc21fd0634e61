using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Duplicates;

/// <summary>The verified pairs of one partition, by row, read in place. Each row's edges lie together in one run, earliest first.</summary>
internal sealed class PartitionEdges
{
    private readonly ReadOnlyMemory<Edge>[] byRow;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PartitionEdges(int rows, IEnumerable<ReadOnlyMemory<Edge>> runs)
    {
        byRow = new ReadOnlyMemory<Edge>[rows];
        foreach (ReadOnlyMemory<Edge> run in runs)
        {
            ReadOnlySpan<Edge> edges = run.Span;
            for (int start = 0, end = 0; start < edges.Length; start = end)
            {
                while (end < edges.Length && edges[end].Row == edges[start].Row)
                {
                    end++;
                }

                byRow[edges[start].Row] = run[start..end];
            }
        }
    }

    public ReadOnlySpan<Edge> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        get => byRow[row].Span;
    }
}
