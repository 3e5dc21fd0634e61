using System.Collections.Concurrent;
using System.Reflection;

namespace DistributedMining.Core.Serialization;

/// <summary>Names types in messages. Only the product's own can be named, so that no message makes a silo build anything else.</summary>
internal static class ProductTypes
{
    private const string Product = "DistributedMining";
    private static readonly ConcurrentDictionary<string, Type> Found = new();
    private static readonly ConcurrentDictionary<Type, string> Named = new();

    public static bool Owns(Type type) => !type.IsArray && IsProduct(type.Assembly.GetName().Name);

    public static string NameOf(Type type) => Named.GetOrAdd(type, static type => Owns(type) && !type.IsGenericType
        ? $"{type.FullName},{type.Assembly.GetName().Name}"
        : throw new NotSupportedException(
            $"{type} can't travel behind an interface or a base class: it is generic, or not the product's."));

    public static Type? Find(string name)
    {
        if (Found.TryGetValue(name, out Type? known))
        {
            return known;
        }

        bool plain = name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or ',' or '+' or '_');
        return plain && name.Split(',') is [string type, string assembly] && IsProduct(assembly) && Assembly.Load(assembly)
            .GetType(type) is { } found
            ? Found[name] = found
            : null;
    }

    private static bool IsProduct(string? assembly) =>
        assembly is Product || assembly?.StartsWith(Product + ".", StringComparison.Ordinal) == true;
}
