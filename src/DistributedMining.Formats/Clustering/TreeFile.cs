using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Formats.Writing;

namespace DistributedMining.Formats.Clustering;

/// <summary>Writes a tree for SciPy, for Newick readers or for TreeView, by the file's ending.</summary>
internal static class TreeFile
{
    private static readonly Schema Linkage = new(
        [new("left", ColumnType.Integer), new("right", ColumnType.Integer), new("height", ColumnType.Double), new(
            "size", ColumnType.Integer)]);

    public static bool NeedsValues(string path) => Ending(path) == ".cdt";

    /// <summary>The file that goes with a <c>.cdt</c>.</summary>
    public static string Companion(string path) => Path.ChangeExtension(path, ".gtr");

    public static void CheckPath(string path)
    {
        if (!(TableFile.IsKnown(path) || Ending(path) is ".npy" or ".nwk" or ".newick" or ".cdt")
            || path.Contains("://", StringComparison.Ordinal))
        {
            throw MiningException.Usage($"A tree can't be written to '{path}'. Name a local .csv, .npy, .nwk or .cdt file.");
        }
    }

    public static void Write(string path, Dendrogram tree, Action<string> warn)
    {
        CheckPath(path);
        switch (Ending(path))
        {
            case ".npy":
                TableFile.WriteWhole(path, stream => WriteNpy(stream, tree));
                break;
            case ".nwk" or ".newick":
                TableFile.WriteWhole(path, AsText(writer => WriteNewick(writer, tree)));
                break;
            case ".cdt":
                WriteForTreeView(path, tree, warn);
                break;
            default:
                TableFile.Write(path, Linkage, [ToRows(tree)], new WriteOptions(), warn);
                break;
        }
    }

    /// <summary>In SciPy's linkage layout.</summary>
    public static Batch ToRows(Dendrogram tree) =>
        Batch.FromRows(Linkage, tree.Merges.Select(m => new object[] { (long)m.Left, (long)m.Right, m.Height, (long)m.Size }));

    private static string Ending(string path) => Path.GetExtension(path).ToLowerInvariant();

    private static Action<Stream> AsText(Action<TextWriter> write) => stream =>
    {
        using var writer = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
        write(writer);
    };

    private static void WriteNpy(Stream stream, Dendrogram tree)
    {
        // The data starts at byte 128.
        string header = Invariant($"{{'descr': '<f8', 'fortran_order': False, 'shape': ({tree.Merges.Count}, 4), }}").PadRight(117) + "\n";
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header)]);
        double[] values = [.. tree.Merges.SelectMany(merge => new[] { merge.Left, merge.Right, merge.Height, merge.Size })];
        stream.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    /// <summary>
    /// A branch is as long as the heights at its ends differ. There is no recursion, since a tree may be as deep as it is wide.
    /// </summary>
    private static void WriteNewick(TextWriter writer, Dendrogram tree)
    {
        IReadOnlyList<string> names = tree.LeafNames;
        var open = new Stack<(string Text, int Node)>([(";\n", -1), ("", (2 * tree.LeafCount) - 2)]);
        while (open.TryPop(out (string Text, int Node) next))
        {
            writer.Write(next.Text);
            if (next.Node >= tree.LeafCount)
            {
                TreeMerge merge = tree.Merges[next.Node - tree.LeafCount];
                open.Push((Invariant($":{merge.Height - Height(merge.Right)})"), -1));
                open.Push((Invariant($":{merge.Height - Height(merge.Left)},"), merge.Right));
                open.Push(("(", merge.Left));
            }
            else if (next.Node >= 0)
            {
                // Without quotes, an underscore would be read as a space.
                string name = OneLine(names[next.Node]);
                bool isPlain = name.Length > 0 && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '-');
                writer.Write(isPlain ? name : $"'{name.Replace("'", "''", StringComparison.Ordinal)}'");
            }
        }

        double Height(int node) => node < tree.LeafCount ? 0 : tree.Merges[node - tree.LeafCount].Height;
    }

    private static string OneLine(string text) => string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));

    /// <summary>The table in the tree's order, and the joins with their similarities. Both are written before either appears.</summary>
    private static void WriteForTreeView(string path, Dendrogram tree, Action<string> warn)
    {
        TreeLeaves leaves = tree.Leaves;
        if (leaves.Values is not { } values)
        {
            throw MiningException.Usage("A .cdt file shows the leaves' values. Build the tree with KeepValues.");
        }

        int defused = 0;
        using PendingFile table = new(path), joins = new(Companion(path));
        table.Fill(AsText(writer =>
        {
            IReadOnlyList<string> names = tree.LeafNames;
            writer.WriteLine(string.Join('\t', ["GID", "UNIQID", "NAME", "GWEIGHT", .. leaves.Features.Select(Cell)]));
            writer.WriteLine(
                string.Join('\t', ["EWEIGHT", "", "", "", .. leaves.Features.Select((_, j) => Number(leaves.FeatureWeights?[j] ?? 1))]));
            foreach (int leaf in tree.LeafOrder())
            {
                string[] about =
                    [Name(leaf), Cell(names[leaf]), Cell(leaves.Descriptions?[leaf] ?? names[leaf]), Number(leaves.Weights?[leaf] ?? 1)];
                writer.WriteLine(string.Join('\t', about.Concat(values[leaf].ToArray().Select(Number))));
            }
        }));
        joins.Fill(AsText(writer =>
        {
            // TreeView takes similarities from -1 to 1, which 1 less a correlation distance is already.
            double highest = tree.Merges.Select(merge => merge.Height).DefaultIfEmpty().Max(), scale = highest > 2 ? highest : 1;
            foreach ((int i, TreeMerge merge) in tree.Merges.Index())
            {
                writer.WriteLine(
                    string.Join('\t', Name(tree.LeafCount + i), Name(merge.Left), Name(merge.Right), Number(1 - (merge.Height / scale))));
            }
        }));
        joins.Commit();
        table.Commit();
        if (defused > 0)
        {
            warn($"Put an apostrophe before {defused} of the names in '{path}', which a spreadsheet would run as formulas.");
        }

        string Name(int node) => node < tree.LeafCount ? Invariant($"GENE{node}X") : Invariant($"NODE{node - tree.LeafCount + 1}X");

        static string Number(double value) => double.IsNaN(value) ? "" : value.ToString(CultureInfo.InvariantCulture);

        // The format has no quoting, but a spreadsheet would take a leading quote for one.
        string Cell(string text)
        {
            text = OneLine(text);
            bool isFormula = DelimitedWriter.IsFormula(Encoding.UTF8.GetBytes(text.TrimStart('"')));
            defused += isFormula ? 1 : 0;
            return isFormula ? "'" + text : text;
        }
    }
}
