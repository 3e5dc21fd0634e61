namespace DistributedMining.Core.Duplicates;

/// <summary>Union-find over document numbers, in which a group's root is its earliest document.</summary>
internal sealed class ConnectedGroups
{
    private readonly Dictionary<long, long> parents = [];

    public int Count => parents.Count;

    public void Join(long a, long b)
    {
        (a, b) = (RootOf(a), RootOf(b));
        if (a != b)
        {
            parents[Math.Max(a, b)] = Math.Min(a, b);
        }
    }

    /// <summary>Every document but the roots, in order, with its root.</summary>
    public Link[] Stars() => [.. parents.Keys.Order().ToArray().Select(doc => new Link(doc, RootOf(doc)))];

    private long RootOf(long doc)
    {
        while (parents.TryGetValue(doc, out long parent))
        {
            doc = parents.TryGetValue(parent, out long grandparent) ? parents[doc] = grandparent : parent;
        }

        return doc;
    }
}
