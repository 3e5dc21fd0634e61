using System.Text;

namespace DistributedMining.Core;

/// <summary>How a name that a user typed is matched to a stored one.</summary>
internal static class Names
{
    private const int MaxListed = 12;

    /// <summary>Equal for names that differ only in case or Unicode form.</summary>
    public static string Fold(string name)
    {
        if (Ascii.IsValid(name))
        {
            return name.ToLowerInvariant();
        }

        // The round trip replaces lone surrogates, which Normalize rejects.
        string valid = Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(name)).Replace('\uFFFE', '\uFFFD');
        return valid.Normalize(NormalizationForm.FormKC).ToUpperInvariant().ToLowerInvariant();
    }

    /// <summary>A sentence for an error: the nearest name if one is near, or else the first few.</summary>
    public static string Suggest(string name, IEnumerable<string> known)
    {
        string[] all = [.. known];
        string folded = Fold(name);
        int allowed = Math.Min(3, (folded.Length + 1) / 3);
        var near = all.Where(other => Math.Abs(other.Length - name.Length) <= allowed)
            .Select(other => (Name: other, Edits: Edits(folded, Fold(other))))
            .Where(candidate => candidate.Edits <= allowed)
            .OrderBy(candidate => candidate.Edits)
            .FirstOrDefault();
        return near.Name is not null ? $"Did you mean '{near.Name}'?"
            : all.Length == 0 ? "There are none."
            : $"Choose from: {string.Join(", ", all.Take(MaxListed))}{(all.Length > MaxListed ? ", ..." : ".")}";
    }

    /// <summary>Insertions, deletions, replacements and swaps of neighbours.</summary>
    private static int Edits(string a, string b)
    {
        int[] older = new int[b.Length + 1], above = [.. Enumerable.Range(0, b.Length + 1)], row = new int[b.Length + 1];
        for (int i = 1; i <= a.Length; i++)
        {
            row[0] = i;
            for (int j = 1; j <= b.Length; j++)
            {
                row[j] = Math.Min(Math.Min(above[j], row[j - 1]) + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    row[j] = Math.Min(row[j], older[j - 2] + 1);
                }
            }

            (older, above, row) = (above, row, older);
        }

        return above[b.Length];
    }
}
