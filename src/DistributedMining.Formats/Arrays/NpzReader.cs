using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrays;

/// <summary>Reads what <c>numpy.savez</c> writes. Each array is a column, so all must have equally many rows.</summary>
internal static class NpzReader
{
    private const string ChooseArrays = "Choose arrays with `Sheet = NAME,NAME`";

    public static IEnumerable<Chunk> Cut(OpenFile file, SourceFile[] members)
    {
        ReadLimits.CheckColumns(members.Length, file.Name);
        members = Choose(file, members);
        List<OpenFile> opened = [];
        try
        {
            foreach (SourceFile member in members)
            {
                opened.Add(new OpenFile(member, file.Settings, file.Spool));
            }

            OpenFile[] kept = WithoutSingleValues(file, opened);
            NpyArray[] arrays = [.. kept.Select(member => new NpyArray(member, $"{ChooseArrays}, or convert it with astype."))];
            string[] names = [.. kept.Select(member => NameOf(member.Name))];
            string shapes = string.Join(", ", names.Zip(arrays, (name, array) => $"{Notes.Quote(name)} of {array.Shape}").Take(8));
            if (arrays.Any(array => array.RowCount != arrays[0].RowCount))
            {
                throw MiningException.BadInput($"The arrays in {file.Name} differ in length: {shapes}. {ChooseArrays}.");
            }

            file.Notes.Guess($"NumPy arrays {shapes}");
            // NumPy makes this name up for an array that was given none.
            names = names is ["arr_0"] ? [NpyReader.UsualName(arrays[0])] : names;
            foreach (Chunk chunk in NpyReader.SideBySide(file.Name, ColumnName.Unique(names, keepUnnamed: true), arrays))
            {
                yield return chunk;
            }
        }
        finally
        {
            opened.ForEach(member => member.Dispose());
        }
    }

    private static string NameOf(string member) => Path.GetFileNameWithoutExtension(member);

    private static SourceFile[] Choose(OpenFile file, SourceFile[] members)
    {
        string[] names = [.. members.Select(member => NameOf(member.Name))];
        if (file.Settings.Options.Sheet is { } wanted)
        {
            return [.. wanted.Split(',', StringSplitOptions.TrimEntries).Distinct().Select(Named)];
        }

        if (names.Contains("format") && names.Contains("shape") && names.Contains("data"))
        {
            throw ForeignFormats.Refusal(
                file.Name, "a SciPy sparse matrix", "Save its toarray() with numpy.save, or write it with sklearn's dump_svmlight_file.");
        }

        return members;

        SourceFile Named(string name) => names.Contains(name)
            ? members[Array.IndexOf(names, name)]
            : throw MiningException.NotFound($"{file.Name} has no array '{name}'. {Names.Suggest(name, names)}");
    }

    /// <summary>An array without axes is a setting that was saved with the data.</summary>
    private static OpenFile[] WithoutSingleValues(OpenFile file, List<OpenFile> members)
    {
        OpenFile[] single = [.. members.Where(member => NpyHeader.Read(member.Content(), member.Name).Shape.Length == 0)];
        if (single.Length == 0 || single.Length == members.Count)
        {
            return [.. members];
        }

        file.Notes.Warn("single values", $"{file.Name}: left out {Display.Count(single.Length, "array")} without rows: "
            + $"{Notes.List([.. single.Select(member => NameOf(member.Name))])}. To read one, name it with `Sheet`.");
        return [.. members.Except(single)];
    }
}
