-- The development database that .envdev names: sudo mariadb < tools/create_database.sql
CREATE DATABASE IF NOT EXISTS postern CHARACTER SET utf8mb4;
CREATE USER IF NOT EXISTS 'postern'@'localhost' IDENTIFIED BY 'development', 'postern'@'127.0.0.1' IDENTIFIED BY 'development';
GRANT ALL ON postern.* TO 'postern'@'localhost', 'postern'@'127.0.0.1';
